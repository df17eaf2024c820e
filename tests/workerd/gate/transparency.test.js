import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { METHODS } from "node:http";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { startEdge } from "../../support/edge.js";
import { open, read, send, serve, utf8Bytes } from "../../support/http.js";

const requests = [];
let reply;
const origin = await serve(async (request, response) => {
  const { method, url, headers, headersDistinct } = request;
  requests.push({ method, url, headers, headersDistinct, bytes: await buffer(request) });
  reply(response);
});
// No wrapper stands between the socket and the Worker here.
const edge = await startEdge({ ownRuntime: true, originUrl: `${origin.url}/base` });
after(() => Promise.all([edge.stop(), origin.stop()]));
const token = (await edge.signIn()).access_token;

/** Sends `sent` through the edge while the origin answers as told. Gives both ends' view. */
async function exchange(sent = {}, { status = 200, reason, headers = {}, body } = {}) {
  reply = (response) => response.writeHead(status, reason, headers).end(body);
  requests.length = 0;
  const answer = await send(edge.url, "/things/1", { token, ...sent });
  assert.equal(requests.length, 1, `the origin was asked once; the answer was ${answer.status} ${answer.text}`);
  return { request: requests[0], answer };
}

test("every method that the runtime accepts passes with its body", async () => {
  const unknownToWorkerd = [
    "BIND",
    "CONNECT",
    "LINK",
    "M-SEARCH",
    "MKCALENDAR",
    "REBIND",
    "SOURCE",
    "UNBIND",
    "UNLINK",
  ];
  for (const method of METHODS.filter((name) => !unknownToWorkerd.includes(name))) {
    const body = method === "HEAD" ? undefined : randomBytes(300);
    const { request, answer } = await exchange({ method, body });
    assert.deepEqual([answer.status, request.method, request.bytes], [200, method, body ?? Buffer.alloc(0)]);
    assert.equal(request.headers["content-length"], body && "300", method);
  }
});

test("a chunked upload, and one that waits for 100 Continue, arrive whole", async () => {
  reply = (response) => response.end();
  for (const headers of [{}, { expect: "100-continue", "content-length": 6 }]) {
    const { outgoing, response } = open(edge.url, "/things", { method: "POST", token, headers });
    const upload = () => outgoing.write("abc", () => outgoing.end("def"));
    if (headers.expect) outgoing.on("continue", upload);
    else upload();
    assert.equal((await read(await response)).status, 200);
    assert.equal(requests.at(-1).bytes.toString(), "abcdef");
  }
});

test("the origin's statuses, reasons and bodies pass, its own refusals included", async () => {
  for (const status of [200, 201, 206, 207, 299, 400, 401, 403, 404, 418, 429, 500, 502, 503, 599]) {
    const headers = { "www-authenticate": 'Basic realm="origin"', "content-length": 4 };
    const { answer } = await exchange({}, { status, reason: "As Given", headers, body: "body" });
    assert.deepEqual([answer.status, answer.statusMessage, answer.text], [status, "As Given", "body"]);
    assert.deepEqual(
      [answer.headers["www-authenticate"], answer.headers["content-length"]],
      ['Basic realm="origin"', "4"],
    );
  }
});

test("204, 205 and 304 pass without a body, and conditions reach the origin", async () => {
  for (const status of [204, 205, 304]) {
    const sent = { headers: { "if-none-match": '"v1"', range: "bytes=0-3" } };
    const { request, answer } = await exchange(sent, { status, headers: { etag: '"v1"' } });
    assert.deepEqual([answer.status, answer.headers.etag, answer.text], [status, '"v1"', ""]);
    assert.deepEqual([request.headers["if-none-match"], request.headers.range], ['"v1"', "bytes=0-3"]);
  }
});

test("HEAD keeps the length of the body that it leaves out", async () => {
  const { answer } = await exchange({ method: "HEAD" }, { headers: { "content-length": 12345 } });
  assert.deepEqual([answer.status, answer.headers["content-length"], answer.text], [200, "12345", ""]);
});

test("two Set-Cookie headers, one with Expires, stay two", async () => {
  const cookies = ["a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT; Path=/", "b=2; HttpOnly"];
  const { answer } = await exchange({}, { headers: { "set-cookie": cookies } });
  assert.deepEqual(answer.headers["set-cookie"], cookies);
});

test("repeated, empty and non-ASCII headers pass both ways", async () => {
  const headers = { "x-twice": ["1", "2"], "x-empty": [""], "x-utf8": [utf8Bytes("żółć 李")], "x-latin1": ["café"] };
  const { request, answer } = await exchange({ headers: { ...headers, cookie: "a=1; b=2" } }, { headers });
  for (const [name, values] of Object.entries(headers)) {
    assert.deepEqual(request.headersDistinct[name], values, `${name} at the origin`);
    assert.deepEqual(answer.headersDistinct[name], values, `${name} at the client`);
  }
  assert.equal(request.headers.cookie, "a=1; b=2");
});

for (const [encoding, compress] of Object.entries({ gzip: gzipSync, br: brotliCompressSync, deflate: deflateSync })) {
  test(`${encoding} bodies pass both ways as they are`, async () => {
    // Level 1 gives other bytes than a runtime that decompressed and compressed again would.
    const body = compress(JSON.stringify(METHODS).repeat(50), { level: 1 });
    const headers = { "content-encoding": encoding, "content-length": body.length };
    const sent = { method: "POST", body, headers: { ...headers, "accept-encoding": encoding } };
    const { request, answer } = await exchange(sent, { headers, body });
    assert.equal(request.headers["accept-encoding"], encoding);
    for (const end of [request, answer]) {
      assert.deepEqual(
        [end.headers["content-encoding"], end.headers["content-length"]],
        [encoding, String(body.length)],
      );
      assert.deepEqual(end.bytes, body);
    }
  });
}

test("redirects are not followed", async () => {
  for (const status of [301, 302, 303, 307, 308]) {
    const { answer } = await exchange({ method: "POST", body: "a" }, { status, headers: { location: "next?a=1" } });
    assert.deepEqual([answer.status, answer.headers.location], [status, "next?a=1"]);
  }
});

test("a Location on the origin's own host names the public one, without the base path", async () => {
  const publicForms = {
    [`${origin.url}/base/next?a=%2F#b`]: "http://api.example.test/next?a=%2F#b",
    [`${origin.url}/base`]: "http://api.example.test/",
    [`//${origin.host}/base/next`]: "http://api.example.test/next",
    "/base/next": "http://api.example.test/next",
    "/base//other.test/x": "http://api.example.test//other.test/x",
  };
  for (const [location, expected] of Object.entries(publicForms)) {
    for (const status of [302, 201]) {
      const { answer } = await exchange({ headers: { host: "api.example.test" } }, { status, headers: { location } });
      assert.equal(new URL(answer.headers.location, "http://api.example.test/things/1").href, expected, location);
    }
  }
});

test("a Location elsewhere is left alone", async () => {
  const others = [
    "https://other.test/base/x",
    `${origin.url}@other.test/base/x`,
    `https://other.test/?back=${origin.url}/base`,
  ];
  for (const location of [...others, "/basement", "app://signed-in"]) {
    assert.equal((await exchange({}, { status: 302, headers: { location } })).answer.headers.location, location);
  }
});

test("a cookie's Path loses the base path, as a Location does", async () => {
  const publicForms = {
    "a=1; Path=/base": "a=1; Path=/",
    "a=1; Path=/base/": "a=1; Path=/",
    "a=1;path=/base/cart; HttpOnly": "a=1;path=/cart; HttpOnly",
    "a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT; PATH = /base/cart ; Secure":
      "a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT; PATH=/cart; Secure",
    "Path=/base; Path=/base/x": "Path=/base; Path=/x",
    [utf8Bytes("a=żółć; Path=/base/x")]: utf8Bytes("a=żółć; Path=/x"),
  };
  const unchanged = ["a=1; Path=/basement", "a=1; Path=/", "a=1; Path=/other/base", "a=/base", "a=1; XPath=/base"];
  const comparable = (cookies) =>
    cookies.map((cookie) => cookie.replaceAll(/ *([;=]) */g, "$1").replaceAll(/;path=/gi, ";Path="));
  for (const status of [200, 302, 401]) {
    const { answer } = await exchange(
      {},
      { status, headers: { "set-cookie": [...Object.keys(publicForms), ...unchanged] } },
    );
    assert.deepEqual(
      comparable(answer.headers["set-cookie"]),
      comparable([...Object.values(publicForms), ...unchanged]),
    );
    assert.deepEqual(answer.headers["set-cookie"].slice(-unchanged.length), unchanged);
  }
});
