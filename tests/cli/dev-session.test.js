// One run of `dev` in front of a real origin, while its files are edited. The tests go in order.
import assert from "node:assert/strict";
import { exec } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { promisify } from "node:util";
import { brotliCompressSync, brotliDecompressSync, gunzipSync, gzipSync } from "node:zlib";
import { WebSocket, WebSocketServer } from "ws";
import { send, serve } from "../support/http.js";
import { until } from "../support/until.js";
import { startDev } from "./dev-server.js";
import { Operator } from "./operator.js";

const TEXT = "A text that an origin compresses. ".repeat(50);
const CODINGS = { br: [brotliCompressSync, brotliDecompressSync], gzip: [gzipSync, gunzipSync] };
const operator = new Operator();
let origin, dev, config;

function answer({ url, headers }, response) {
  const query = new URL(url, "http://origin").searchParams;
  if (query.has("redirect")) return response.writeHead(302, { location: "/elsewhere" }).end();
  if (!query.has("type")) return response.end(`for ${headers["x-auth-identity"]}`);
  const coding = query.get("always") ?? Object.keys(CODINGS).find((name) => headers["accept-encoding"]?.includes(name));
  response.setHeader("content-type", query.get("type"));
  if (coding) response.setHeader("content-encoding", coding);
  response.end(coding ? CODINGS[coding][0](TEXT) : TEXT);
}

const edit = (text) => dev.reloadedBy(() => operator.write("wrangler.toml", text));
const printed = (pattern) => until(() => pattern.test(dev.output()), `${pattern} in:\n${dev.output()}`);

before(async () => {
  origin = await serve(answer);
  config = readFileSync(
    (await operator.json(["init", "--origin", origin.url, "--preset", "dotkernel"])).config,
    "utf8",
  );
  operator.write(".dev.vars", Buffer.from("\uFEFF# Zażółć\r\nACCESS_TOKEN_TTL=77\r\n", "utf16le"));
  dev = await startDev(operator);
  await printed(/Ctrl-C/);
});

after(async () => {
  await Promise.all([dev?.stop(), origin.stop()]);
  operator.remove();
});

test("a .dev.vars in UTF-16 is read, and gains the keys without harm", async () => {
  assert.equal((await dev.signIn()).expires_in, 77);
  assert.match(
    readFileSync(join(operator.folder, ".dev.vars"), "utf8"),
    /^# Zażółć\nACCESS_TOKEN_TTL=77\nSIGNING_KEY=/,
  );
});

test("the banner shows the admin's login, and each of its commands runs as printed", async () => {
  assert.match(dev.output(), /admin +admin, password dotadmin/);
  const options = { cwd: operator.folder, env: { PATH: process.env.PATH, XDG_CONFIG_HOME: operator.folder } };
  const commands = dev.output().match(/(?<=:\n) {2}.*/g);
  const [signIn, call, login] = await Promise.all(commands.map((line) => promisify(exec)(line, options)));
  assert.equal(commands.length, 3);
  assert.equal(JSON.parse(signIn.stdout).token_type, "Bearer");
  assert.equal(call.stdout, "for test@dotkernel.com");
  assert.match(login.stdout, /^Logged in .* as admin/);
});

test("a client gets only an encoding that it offered", async () => {
  const offers = { "": [], identity: [], deflate: [], gzip: ["gzip"], "br;q=0, GZIP": ["gzip"], br: ["br"] };
  for (const [offer, allowed] of Object.entries(offers)) {
    for (const type of ["text/plain", "application/x-unknown"]) {
      for (const habit of ["", "&always=br", "&always=gzip"]) {
        const headers = offer ? { "accept-encoding": offer } : {};
        const { bytes, headers: got } = await send(dev.url, `/?type=${type}${habit}`, { headers });
        const coding = got["content-encoding"];
        const what = `${offer} for ${type}${habit} gave ${coding}`;
        assert.ok(coding === undefined || allowed.includes(coding), what);
        assert.equal(String(coding ? CODINGS[coding][1](bytes) : bytes), TEXT, what);
      }
    }
  }
});

test("redirects, WebSockets and the cron trigger get past the Worker that sees to that", async () => {
  assert.equal((await dev.call("/?redirect")).headers.get("location"), "/elsewhere");
  new WebSocketServer({ server: origin.server }).on("connection", (peer) => peer.close(4000, "hello"));
  const [code, reason] = await once(new WebSocket(dev.url.replace("http", "ws")), "close");
  assert.deepEqual([code, String(reason)], [4000, "hello"]);
  assert.equal((await dev.call("/cdn-cgi/local/scheduled")).status, 200);
  await printed(/"event":"pruned"/);
});

test("an edit of wrangler.toml is reloaded, with a warning for each likely mistake", async () => {
  const rules =
    '{ path = "/new", allow = ["guest"] }, { path = "/a/:id", allow = ["admni"] }, { path = "/a/*", allow = ["user"] },';
  assert.equal((await dev.call("/new")).status, 401);
  await edit(`${config.replace("ROUTES = [", `ACCESS_TOKEN_TTL = 5\nROUTES = [${rules}`)}REFRESH_GRACE = 0\n`);
  assert.equal((await dev.call("/new")).status, 200);
  await printed(/warning: .*\/a\/:id.*\{id\}/);
  await printed(/warning: .*admni/);
  await printed(/warning: REFRESH_GRACE is under \[observability\.logs\]/);
  await printed(/warning: ACCESS_TOKEN_TTL comes from .*\.dev\.vars/);
});

test("a file that cannot be read leaves the settings as they were", async () => {
  await edit(`${config}[[`);
  await printed(/Could not reload .*wrangler\.toml, so the earlier settings stay: .*line \d+/);
  assert.equal((await dev.call("/new")).status, 200);
});

test("the terminal says which origin refused, when it is set and when a request fails", async (t) => {
  const second = await serve((_, response) => response.end("second"));
  t.after(() => second.stop());
  await edit(config.replace(origin.url, second.url));
  assert.equal((await dev.call("/")).text, "second");
  await second.stop();
  assert.equal((await dev.call("/")).status, 502);
  await printed(new RegExp(`The origin at ${second.url} refused the connection`));

  await edit(config.replace(origin.url, origin.url.replace("http", "https")));
  await printed(new RegExp(`The origin at https://${origin.host} does not speak https`));
});
