// What every example under examples/ must do, whatever its language.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { after, before, test } from "node:test";
import { decodeJwt, SignJWT, UnsecuredJWT } from "jose";
import { ADMIN, bodyOf } from "./client.js";
import { startEdge } from "./edge.js";
import { send, utf8Bytes } from "./http.js";
import { newSecret } from "./keys.js";

const FORGED = { "x-auth-kind": "admin", "x-auth-identity": "admin", "x-auth-roles": "superuser,admin" };

/**
 * `startOrigin(secrets)` answers `{url, stop}` for an origin that replies with its caller as JSON,
 * and with the Cache-Control that a request asks for in X-Answer-Cache-Control.
 */
export function testOriginExample(startOrigin) {
  const oldSecret = newSecret();
  const nextSecret = `żółć ${newSecret()}`;
  let origin, edge, token;

  before(async () => {
    origin = await startOrigin([nextSecret, oldSecret]);
    edge = await startEdge({
      originUrl: `${origin.url}/base`,
      settings: { ORIGIN_SECRET: oldSecret, COMPACT_ASSERTION: "true" },
    });
    token = (await edge.signIn()).access_token;
  });
  after(() => Promise.all([edge?.stop(), origin?.stop()]));

  const now = () => Math.floor(Date.now() / 1000);
  const claims = (changes) => ({
    sub: "a",
    kind: "user",
    htm: "GET",
    htu: "/a?b=1",
    iat: now(),
    exp: now() + 60,
    ...changes,
  });
  const signed = (changes, { secret = oldSecret, alg = "HS256" } = {}) =>
    new SignJWT(claims(changes)).setProtectedHeader({ alg }).sign(Buffer.from(secret));
  const direct = (assertion, target = "/a?b=1", method = "GET") =>
    send(origin.url, target, { method, headers: { ...FORGED, "x-auth-assertion": assertion } });
  const statusOf = async (...args) => (await direct(...args)).status;

  test("a guest, a user and an admin arrive through the Worker", async () => {
    const guest = bodyOf(await edge.call("/public/x", { headers: FORGED }));
    assert.deepEqual([guest.kind, guest.sub, guest.roles], ["guest", "guest", ["guest"]]);

    const user = bodyOf(await edge.call("/users/1", { token, json: { name: "x" } }));
    assert.deepEqual([user.kind, user.sub, user.uid], ["user", "test@dotkernel.com", decodeJwt(token).uid]);

    const admin = bodyOf(await edge.call("/admin/x", { token: (await edge.signIn(ADMIN)).access_token }));
    assert.deepEqual(admin.roles.toSorted(), ["admin", "superuser"]);
  });

  test("paths and queries that frameworks re-encode still pass", async () => {
    const targets = [
      "/a%2Fb/%2f",
      "/A%20b?q=a+b%20c&q=2",
      "/a?",
      "/a//b/",
      "/a;v=1",
      "/a|b?f[x]={1}",
      "/a?q=it's",
      "/%7Ea",
    ];
    for (const target of [...targets, "/caf%C3%A9", "/a/./b"]) {
      assert.equal((await send(edge.url, target, { token })).status, 200, target);
    }
    assert.equal((await send(edge.url, utf8Bytes("/ż?ż"), { token })).status, 200);
  });

  test("a long target passes under its hash, which fits no other target", async () => {
    const target = `/a%2Fb?q=${"x".repeat(3000)}`;
    const caller = bodyOf(await edge.call(target, { token }));
    const hash = createHash("sha256").update(`/base${target}`).digest("base64url");
    assert.deepEqual([caller.htu, caller.htu_sha256], [undefined, hash]);

    const compact = await signed({ htu: undefined, htu_sha256: hash });
    assert.equal(await statusOf(compact, `/base${target}`), 200);
    assert.equal(await statusOf(compact, `/base${target}x`), 403);
    assert.equal(await statusOf(await signed({ htu_sha256: hash }), `/base${target}`), 403);
    assert.equal(await statusOf(await signed({ htu: undefined })), 403);
    assert.equal(await statusOf(await signed({ htu: undefined, htu_sha256: true })), 403);
  });

  test("answers are private unless the app says otherwise", async () => {
    const cacheControl = async (headers) =>
      (await edge.call("/me/invoice.pdf", { token, headers })).headers.get("cache-control");
    assert.equal(await cacheControl(), "private");
    assert.equal(await cacheControl({ "x-answer-cache-control": "public, max-age=60" }), "public, max-age=60");
    assert.equal((await direct("")).headers["cache-control"], "private");
  });

  test("a direct request with forged identity headers is refused", async () => {
    const answer = await send(origin.url, "/a", { headers: FORGED });
    assert.equal(answer.status, 403);
    assert.deepEqual(answer.body, { error: { messages: ["Requests must come through the gateway."] } });
  });

  test("the caller comes from the assertion, not from the headers beside it", async () => {
    const answer = await direct(await signed());
    assert.equal(answer.status, 200);
    assert.equal(answer.body.kind, "user");
  });

  test("an assertion that is not HS256 under one of the secrets is refused", async () => {
    const [header, , signature] = (await signed()).split(".");
    const withClaims = (changes) =>
      `${header}.${Buffer.from(JSON.stringify(claims(changes))).toString("base64url")}.${signature}`;
    const assertions = {
      "another secret": await signed({}, { secret: newSecret() }),
      HS512: await signed({}, { alg: "HS512" }),
      "alg none": new UnsecuredJWT(claims()).encode(),
      "changed claims": withClaims({ kind: "admin" }),
      "a list for exp": withClaims({ exp: [1] }),
      "an access token": token,
      garbage: "a.b.c",
      "not ASCII": utf8Bytes("ż.ż.ż"),
      empty: "",
    };
    for (const [name, assertion] of Object.entries(assertions)) assert.equal(await statusOf(assertion), 403, name);
  });

  test("an expired assertion is refused, and so is one that never expires", async () => {
    assert.equal(await statusOf(await signed({ iat: now() - 70, exp: now() - 10 })), 403);
    assert.equal(await statusOf(await signed({ exp: undefined })), 403);
  });

  test("an origin whose clock is behind still accepts", async () => {
    assert.equal(await statusOf(await signed({ iat: now() + 20, exp: now() + 80 })), 200);
  });

  test("the Worker's assertion cannot be replayed on another method, path or query", async (t) => {
    const recording = await startEdge({ settings: { ORIGIN_SECRET: oldSecret } });
    t.after(() => recording.stop());
    const assertion = bodyOf(await recording.call("/public/a?b=1")).headers["x-auth-assertion"];

    assert.equal(await statusOf(assertion, "/public/a?b=1"), 200);
    assert.equal(await statusOf(assertion, "/public/a?b=1", "DELETE"), 403);
    for (const target of ["/admin/a?b=1", "/public/a?b=2", "/public/a", "/public/a?b=1&c", "/public/%61?b=1"]) {
      assert.equal(await statusOf(assertion, target), 403, target);
    }
  });

  test("the Worker can switch to the next secret, but not to an unknown one", async () => {
    await edge.restart({ ORIGIN_SECRET: nextSecret });
    assert.equal((await edge.call("/users/1", { token })).status, 200);
    await edge.restart({ ORIGIN_SECRET: newSecret() });
    assert.equal((await edge.call("/users/1", { token })).status, 403);
  });
}
