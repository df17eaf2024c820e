// Which Authorization values reach the origin.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { edgeForFile } from "../../support/fixtures.js";
import { send } from "../../support/http.js";

const edge = await edgeForFile();
const { access_token: token, refresh_token } = await edge.signIn();
const revoked = (await edge.signIn()).access_token;
await edge.logout(revoked);

const received = async (authorization, target = "/public/x") =>
  bodyOf(await send(edge.url, target, { headers: { authorization } })).headers;
const authorizationSeen = async (...args) => (await received(...args)).authorization;

test("the Bearer token stays at the edge, and other schemes pass", async () => {
  assert.equal(await authorizationSeen(`Bearer ${token}`), undefined);
  assert.equal(await authorizationSeen(`bEARER ${token}`), undefined);
  assert.equal(await authorizationSeen("Bearer nonsense"), undefined);
  assert.equal(await authorizationSeen("Basic YTpi"), "Basic YTpi");
});

test("another scheme passes though it holds the word bearer", async () => {
  const values = [
    'Signature keyId="standard-bearer"',
    'Signature keyId="a, Bearer b",algorithm="hs2019"',
    'Digest username="Bearer", realm="x"',
    "AWS4-HMAC-SHA256 Credential=bearer/20260101/s3, Signature=ab",
    "Basic bearerAA",
    "Token bearer",
    "Bearerish abc",
    "X-Bearer abc",
  ];
  for (const value of values) assert.equal(await authorizationSeen(value), value);
});

test("a Bearer value beside another scheme stays at the edge", async () => {
  for (const value of [["Basic YTpi", "Bearer abc"], "Basic YTpi,bearer abc"])
    assert.equal(await authorizationSeen(value), undefined, String(value));
});

test("promise: The origin never receives a token of the Worker in Authorization.", async () => {
  for (const ours of [token, revoked, refresh_token]) {
    for (const value of [
      `Bearer ${ours}`,
      `Token ${ours}`,
      ours,
      `Signature id="${ours}"`,
      ["Basic YTpi", `Bearer ${ours}`],
    ]) {
      assert.equal(await authorizationSeen(value), undefined, String(value).slice(0, 30));
    }
  }
});

test("FORWARD_AUTHORIZATION hands over verified tokens only", async () => {
  await edge.restart({ FORWARD_AUTHORIZATION: "true" });
  assert.equal(await authorizationSeen(`Bearer ${token}`), `Bearer ${token}`);
  assert.equal(await authorizationSeen(`Bearer ${token}x`), undefined);
  assert.equal(await authorizationSeen(`Bearer\t${token}x`), undefined);
});

const WEBHOOKS = [
  { path: "/hooks/closed", allow: ["guest"] },
  { path: "/hooks/*", allow: ["guest"], pass_bearer: true },
  { path: "/public/*", allow: ["guest"] },
  { path: "/*", allow: ["user"] },
];

test("pass_bearer hands a webhook's own value to the origin, as a guest's", async () => {
  await edge.restart({ FORWARD_AUTHORIZATION: undefined, ROUTES: WEBHOOKS });
  const foreignJwt = `${btoa('{"alg":"HS256"}')}.${btoa('{"iss":"https://ci.test"}').replaceAll("=", "")}.c2ln`;
  for (const value of ["Bearer whsec_123", "bearer a.b.c", `Bearer ${foreignJwt}`]) {
    const headers = await received(value, "/hooks/ci");
    assert.deepEqual([headers.authorization, headers["x-auth-kind"]], [value, "guest"]);
  }
});

test("pass_bearer holds only where every reading of the path has it", async () => {
  for (const target of ["/public/x", "/hooks/closed", "/hooks/CLOSED", "/hooks/..%2Fpublic/x"]) {
    assert.equal(await authorizationSeen("Bearer whsec_123", target), undefined, target);
  }
  assert.equal((await edge.call("/users/1", { token: "whsec_123" })).status, 401);
});

test("pass_bearer never hands over a token of ours, live or not", async () => {
  assert.equal((await received(`Bearer ${token}`, "/hooks/ci"))["x-auth-kind"], "user");
  for (const value of [
    token,
    revoked,
    refresh_token,
    `${token}x`,
    `"${token}"`,
    `Bearer ${token}`,
    `abc, Bearer ${token}`,
  ]) {
    assert.equal(await authorizationSeen(`Bearer ${value}`, "/hooks/ci"), undefined, value.slice(0, 20));
  }
});

test("pass_bearer on a rule that is not for guests is a setting error", async () => {
  await edge.restart({ ROUTES: [{ path: "/*", allow: ["user"], pass_bearer: true }] });
  assert.equal((await edge.call("/users/1", { token })).status, 500);
  assert.match((await edge.logged({ event: "bad_setting" })).cause, /pass_bearer.*guest|guest.*pass_bearer/);
});
