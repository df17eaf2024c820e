import assert from "node:assert/strict";
import { test } from "node:test";
import { calculateJwkThumbprint, decodeJwt, decodeProtectedHeader, jwtVerify, SignJWT } from "jose";
import { ADMIN, bodyOf } from "../../support/client.js";
import { ISSUER } from "../../support/edge.js";
import { assertPasses, assertRefused, EXPIRED } from "../../support/expect.js";
import { edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { newSigningKey, signingKey } from "../../support/keys.js";

const edge = await edgeForFile();
const tokens = await edge.signIn();
const claims = decodeJwt(tokens.access_token);
const header = decodeProtectedHeader(tokens.access_token);
const [headerPart, payloadPart, signaturePart] = tokens.access_token.split(".");
const stranger = newSigningKey();

const now = () => Math.floor(Date.now() / 1000);
const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const sign = (changedClaims, changedHeader = {}, key = signingKey().privateKey) =>
  new SignJWT({ ...claims, ...changedClaims }).setProtectedHeader({ ...header, ...changedHeader }).sign(key);

test("jose verifies the token with the public key, and it holds the documented claims", async () => {
  const expected = { issuer: ISSUER, audience: "frontend", algorithms: ["RS256"] };
  const { payload, protectedHeader } = await jwtVerify(tokens.access_token, signingKey().publicKey, expected);
  const { jti, iat, nbf, exp, roles, rev, ...stable } = payload;
  const [session] = await edge.sql("SELECT id, account_id FROM login_sessions");
  assert.deepEqual(stable, {
    iss: ISSUER,
    sub: "test@dotkernel.com",
    aud: "frontend",
    client_id: "frontend",
    uid: session.account_id,
    sid: session.id,
    kind: "user",
    scopes: ["api"],
    scope: "api",
    amr: ["pwd"],
    ver: 1,
  });
  assert.deepEqual(roles.toSorted(), ["guest", "user"]);
  assert.deepEqual([nbf, exp], [iat, iat + 86400]);
  assert.ok(Number.isInteger(rev));
  assert.notEqual(jti, decodeJwt((await edge.signIn()).access_token).jti);
  assert.equal(protectedHeader.kid, await calculateJwkThumbprint(signingKey().jwk));
});

test("the same claims signed by jose pass, so each refusal below has the one cause it names", async () => {
  await assertPasses(edge, await sign({}));
});

const forgeries = {
  "alg none": () => `${encode({ ...header, alg: "none" })}.${payloadPart}.`,
  "alg none with the real signature": () => `${encode({ ...header, alg: "none" })}.${payloadPart}.${signaturePart}`,
  "HS256 under the public key": () =>
    sign({}, { alg: "HS256" }, Buffer.from(signingKey().publicKey.export({ type: "spki", format: "pem" }))),
  "HS256 under ORIGIN_SECRET": () => sign({}, { alg: "HS256" }, Buffer.from(edge.settings.ORIGIN_SECRET)),
  "RS512 under the real key": () => sign({}, { alg: "RS512" }),
  "PS256 under the real key": () => sign({}, { alg: "PS256" }),
  "an unknown kid": () => sign({}, { kid: "other" }),
  "no kid": () => sign({}, { kid: undefined }),
  "another key under our kid": () => sign({}, {}, stranger.privateKey),
  "a key of its own in the header": () => sign({}, { jwk: stranger.jwk }, stranger.privateKey),
  "another issuer": () => sign({ iss: "https://other.test" }),
  "no issuer": () => sign({ iss: undefined }),
  "no expiry": () => sign({ exp: undefined }),
  "a later format version": () => sign({ ver: 2 }),
  "nbf two minutes ahead": () => sign({ nbf: now() + 120 }),
  "iat two minutes ahead": () => sign({ iat: now() + 120 }),
  "a size over 8 KiB": () => sign({ jti: "x".repeat(8192) }),
  "a changed payload": () => `${headerPart}.${encode({ ...claims, kind: "admin", roles: ["admin"] })}.${signaturePart}`,
  "no signature": () => `${headerPart}.${payloadPart}.`,
  "a fourth part": () => `${tokens.access_token}.x`,
  "a refresh token in its place": () => tokens.refresh_token,
  "an origin assertion in its place": async () => (await assertPasses(edge, tokens.access_token))["x-auth-assertion"],
};

for (const [name, forge] of Object.entries(forgeries)) {
  test(`a token with ${name} is invalid`, async () => {
    const token = await forge();
    const received = edge.origin.requests.length;
    for (const path of ["/users/1", "/security/account"]) {
      const answer = await edge.call(path, { token });
      assertRefused(answer, 401, "Invalid token");
      assert.match(answer.headers.get("www-authenticate"), /^Bearer .*error="invalid_token"/);
    }
    assert.equal(edge.origin.requests.length, received);
    assert.equal((await assertPasses(edge, token, "/public/x"))["x-auth-kind"], "guest");
  });
}

test("nbf and iat 5 s ahead are accepted", async () => {
  await assertPasses(edge, await sign({ nbf: now() + 5, iat: now() + 5 }));
});

test("exp has no leeway", async () => {
  assertRefused(await edge.call("/users/1", { token: await sign({ exp: now() }) }), 401, EXPIRED);
});

test("a token that was verified before still expires", async (t) => {
  const later = await edgeForTest(t, { probe: true });
  const { access_token } = await later.signIn();
  await assertPasses(later, access_token);
  await later.probe.advanceClock(86400);
  assertRefused(await later.call("/users/1", { token: access_token }), 401, EXPIRED);
});

test("the Bearer scheme is case-insensitive", async () => {
  for (const scheme of ["bearer", "BEARER", "bEaReR"]) {
    bodyOf(await edge.call("/users/1", { headers: { authorization: `${scheme} ${tokens.access_token}` } }));
  }
});

test("one identity in both tables is two accounts", async () => {
  await edge.sql(`INSERT INTO users (id, identity, identity_key, password_hash, status, import_digest, created_at, updated_at)
    SELECT 'b0b0b0b0-0000-4000-8000-000000000001', identity, identity_key,
    password_hash, status, NULL, 0, 0 FROM admins`);
  const asUser = decodeJwt((await edge.signIn({ username: ADMIN.username, password: ADMIN.password })).access_token);
  const asAdmin = decodeJwt((await edge.signIn(ADMIN)).access_token);
  assert.deepEqual([asUser.sub, asUser.kind, asUser.roles], [asAdmin.sub, "user", []]);
  assert.notEqual(asUser.uid, asAdmin.uid);
});
