// How the tool meets answers that a healthy Worker does not give. A scripted server plays them.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";
import { test } from "node:test";
import { newOperator } from "./operator.js";

const TOKENS = { body: { access_token: "access", refresh_token: "refresh" } };
const ACCOUNT = { body: { id: "1", kind: "admin", identity: "admin", roles: ["admin"] } };
const refusal = (status, text, headers) => ({ status, headers, body: { error: { messages: [text] } } });
const BUSY = refusal(503, "Storage is unavailable.", { "retry-after": "0" });
const HANG_UP = { hangUp: true };

async function scriptedServer(t, answers) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({
      line: `${request.method} ${request.url}`,
      at: Date.now(),
      body: readText(request).catch(() => ""),
    });
    const { status = 200, headers, body, hangUp } = answers.shift() ?? { status: 418 };
    if (hangUp) request.socket.destroy();
    else response.writeHead(status, headers).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, requests, server };
}

async function loggedIn(t, ...answers) {
  const worker = await scriptedServer(t, [TOKENS, ACCOUNT, ...answers]);
  const operator = newOperator(t);
  await operator.logIn(worker.url);
  worker.requests.length = 0;
  return { operator, ...worker };
}

test("a read waits as long as Retry-After says, and outlasts a broken connection", async (t) => {
  const busy = { ...BUSY, headers: { "retry-after": "3" } };
  const { operator, requests } = await loggedIn(t, busy, HANG_UP, { body: { id: "shop" } });
  assert.deepEqual(await operator.json(["client", "show", "shop"]), { id: "shop" });
  assert.ok(requests[1].at - requests[0].at >= 2900);
});

test("gives up after five tries, or at once on a long wait", async (t) => {
  const longWait = { ...BUSY, headers: { "retry-after": "3600" } };
  const { operator, requests } = await loggedIn(t, ...Array(5).fill(BUSY), longWait);
  await operator.fails(["client", "list"], /Storage is unavailable\. \(HTTP 503\)/);
  assert.equal(requests.length, 5);
  await operator.fails(["client", "list"], /Try again in 3600 s/);
  assert.equal(requests.length, 6);
});

test("a secret is never rotated twice", async (t) => {
  const { operator, requests } = await loggedIn(t, BUSY);
  await operator.fails(["client", "rotate-secret", "shop"], /may have been made/);
  assert.equal(requests.length, 1);
});

test("a rotation whose answer is lost says what a second one does", async (t) => {
  const { operator, requests } = await loggedIn(t, HANG_UP, BUSY, refusal(404, "No such client."));
  await operator.fails(
    ["client", "rotate-secret", "shop"],
    /No answer.*\n.*again before the overlap ends.*keeps the one in use/,
  );
  await operator.fails(["client", "rotate-secret", "shop", "--overlap", "0"], /old secret may have stopped/);
  await operator.fails(["client", "rotate-secret", "shop"], /No such client\. \(HTTP 404\)\n$/);
  assert.equal(requests.length, 3);
});

test("an update sends only the options that were given", async (t) => {
  const { operator, requests } = await loggedIn(
    t,
    { body: {} },
    { body: {} },
    { body: { items: [ACCOUNT.body] } },
    ACCOUNT,
  );
  await operator.json(["client", "update", "shop", "--name", "Shop"]);
  await operator.json(["role", "update", "editor", "--description", "Edits."]);
  await operator.json(["admin", "update", "admin", "--email", "ops@example.test"]);
  const sent = await Promise.all(requests.filter(({ line }) => line.startsWith("PATCH")).map(({ body }) => body));
  assert.deepEqual(sent, ['{"name":"Shop"}', '{"description":"Edits."}', '{"email":"ops@example.test"}']);
});

test("Cloudflare Access is named when it answers in the Worker's place", async (t) => {
  const location = "https://team.cloudflareaccess.test/cdn-cgi/access/login/api.example.test";
  const { operator, url, requests } = await loggedIn(
    t,
    { status: 302, headers: { location } },
    { status: 401, headers: { "cf-access-aud": "1" } },
  );
  await operator.fails(["login", "--url", url], /HTTP 302\. Cloudflare Access stopped.*Bypass/, { input: "a\nb\n" });
  await operator.fails(["client", "list"], /HTTP 401\. Cloudflare Access stopped/);
  assert.equal(requests.length, 2);
});

test("a delete that took effect behind a 503 is a success", async (t) => {
  const missing = refusal(404, "No such client.");
  const { operator } = await loggedIn(t, BUSY, missing, missing);
  assert.deepEqual(await operator.json(["client", "delete", "shop"]), { deleted: "shop" });
  await operator.fails(["client", "delete", "shop"], /No such client/);
});

test("a name stays one path segment", async (t) => {
  const { operator, requests } = await loggedIn(t, { body: {} });
  await operator.json(["client", "show", "a/b?c"]);
  await operator.fails(["client", "delete", ".."], /not a name/, { code: 2 });
  assert.deepEqual(
    requests.map(({ line }) => line),
    ["GET /security/admin/clients/a%2Fb%3Fc"],
  );
});

test("text from the server cannot drive the terminal", async (t) => {
  const text = "a\u001b[2J\u009b\u202e\nforged";
  const page = { body: { items: [{ id: "1", identity: text }], next_cursor: null } };
  const { operator } = await loggedIn(t, page, refusal(400, text), page);
  const shown = String.raw`a\u001b[2J\u009b\u202e\u000aforged`;
  assert.ok((await operator.run(["user", "list"])).stdout.includes(shown));
  assert.ok((await operator.run(["user", "list"])).stderr.includes(shown));
  assert.equal((await operator.json(["user", "list"])).items[0].identity, text);
});

test("the password does not follow a redirect", async (t) => {
  const { url, requests } = await scriptedServer(t, [{ status: 307, headers: { location: "/elsewhere" } }]);
  await newOperator(t).fails(["login", "--url", url], /HTTP 307, and not as edge-auth does/, { input: "a\nb\n" });
  assert.equal(requests.length, 1);
});

test("logout forgets the tokens even when the Worker is gone", async (t) => {
  const { operator, server } = await loggedIn(t);
  await once(server.close(), "close");
  await operator.fails(["logout"], /No answer from.*\n.*forgotten here/);
  assert.deepEqual(operator.loginFiles(), []);
});
