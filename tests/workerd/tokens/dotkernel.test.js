// The flow that a Dotkernel client follows, request for request.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN, ADMIN_CLIENT, bodyOf, FRONTEND, USER } from "../../support/client.js";
import { assertBadCredentials, assertPasses, assertRefused, EXPIRED, NOT_ALLOWED } from "../../support/expect.js";
import { edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { until } from "../../support/until.js";

const edge = await edgeForFile();

const post = (path, fields) =>
  edge.call(path, {
    headers: { Accept: "application/json", "Content-Type": "application/json" },
    body: JSON.stringify(fields, null, 2),
  });
const generate = (fields) =>
  post("/security/generate-token", { grant_type: "password", scope: "api", ...USER, ...fields });

function assertTokenPair(answer) {
  const { access_token, refresh_token, ...rest } = bodyOf(answer);
  assert.deepEqual(rest, { token_type: "Bearer", expires_in: 86400 });
  assert.match(access_token, /^eyJ[\w-]+\.[\w-]+\.[\w-]+$/);
  assert.match(refresh_token, /^ear1_[\w-]{43,}$/);
  assert.equal(answer.headers.get("cache-control"), "no-store");
  return answer.body;
}

test("generate a token, call the API, refresh, and call again", async () => {
  const first = assertTokenPair(await generate());
  const [{ id }] = await edge.sql("SELECT id FROM users");
  const answer = await edge.call("/users/1", { token: first.access_token, headers: { Accept: "application/json" } });
  const { url, headers } = bodyOf(answer);
  assert.equal(url, "/users/1");
  assert.equal(headers["x-auth-kind"], "user");
  assert.equal(headers["x-auth-identity"], "test@dotkernel.com");
  assert.equal(headers["x-auth-id"], id);
  assert.equal(headers["x-auth-client"], "frontend");
  assert.equal(headers["x-auth-scopes"], "api");
  assert.deepEqual(headers["x-auth-roles"].split(",").toSorted(), ["guest", "user"]);

  const fields = { grant_type: "refresh_token", ...FRONTEND, scope: "api", refresh_token: first.refresh_token };
  const second = assertTokenPair(await post("/security/refresh-token", fields));
  assert.notEqual(second.refresh_token, first.refresh_token);
  assert.notEqual(second.access_token, first.access_token);
  await assertPasses(edge, second.access_token);
  await assertPasses(edge, first.access_token);
});

test("either grant works on either path", async () => {
  const { refresh_token } = assertTokenPair(await post("/security/refresh-token", { grant_type: "password", ...USER }));
  assertTokenPair(await post("/security/generate-token", { grant_type: "refresh_token", ...FRONTEND, refresh_token }));
});

test('a wrong password is "Invalid credentials"', async () => {
  assertBadCredentials(await generate({ password: "not it" }));
});

test('a scope other than api is "Invalid scope"', async () => {
  assert.equal(bodyOf(await generate({ scope: "other" }), 400).message, "Invalid scope");
});

test('an expired token is "Token has expired", and a refresh replaces it', async (t) => {
  const brief = await edgeForTest(t, { settings: { ACCESS_TOKEN_TTL: "1" } });
  const tokens = await brief.signIn();
  const refusal = await until(async () => {
    const answer = await brief.call("/users/1", { token: tokens.access_token });
    return answer.status !== 200 && answer;
  }, "the token to expire");
  assertRefused(refusal, 401, EXPIRED);
  await brief.restart({ ACCESS_TOKEN_TTL: "P1D" });
  await assertPasses(brief, (await brief.refresh(tokens.refresh_token)).access_token);
});

test("each client signs in its own table only", async () => {
  const headers = await assertPasses(edge, (await edge.signIn(ADMIN)).access_token, "/admin/x");
  assert.equal(headers["x-auth-kind"], "admin");
  assertBadCredentials(await edge.trySignIn({ ...ADMIN, ...FRONTEND }));
  assertBadCredentials(await edge.trySignIn({ ...USER, ...ADMIN_CLIENT }));
});

test("a guest reaches public routes", async () => {
  for (const path of ["/", "/public/x"]) {
    const headers = await assertPasses(edge, undefined, path);
    assert.deepEqual([headers["x-auth-kind"], headers["x-auth-identity"]], ["guest", "guest"]);
  }
});

test("a refused request never reaches the origin", async () => {
  const { access_token } = await edge.signIn();
  const received = edge.origin.requests.length;
  const asGuest = await edge.call("/users/1");
  assertRefused(asGuest, 401, NOT_ALLOWED);
  assert.match(asGuest.headers.get("www-authenticate"), /^Bearer/);
  assertRefused(await edge.call("/admin/x", { token: access_token }), 403, NOT_ALLOWED);
  assert.equal(edge.origin.requests.length, received);
});

test("COMPAT=dotkernel makes every refusal on a proxied route 403", async (t) => {
  const compatible = await edgeForTest(t, { settings: { COMPAT: "dotkernel" } });
  assertRefused(await compatible.call("/users/1"), 403, NOT_ALLOWED);
  assert.equal((await compatible.call("/users/1", { token: "nonsense" })).status, 403);
  assertBadCredentials(await compatible.trySignIn({ password: "not it" }));
});
