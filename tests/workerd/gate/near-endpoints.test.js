// A secret that was meant for the Worker must not reach the origin through a slip in the URL.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf, USER } from "../../support/client.js";
import { edgeForFile } from "../../support/fixtures.js";
import { send } from "../../support/http.js";

const edge = await edgeForFile({ settings: { ROUTES: [{ path: "/*", allow: ["guest"] }] } });
const body = new URLSearchParams({ grant_type: "password", ...USER }).toString();
const post = (target, method = "POST") =>
  send(edge.url, target, { method, body, headers: { "content-type": "application/x-www-form-urlencoded" } });

const TAKE_SECRETS = [
  "/oauth/token",
  "/oauth/revoke",
  "/oauth/introspect",
  "/security/generate-token",
  "/security/refresh-token",
  "/security/account/password",
  "/security/admin/users",
  "/security/admin/clients/a/secret",
  "/security/admin/import",
];
const SLIPS = [
  (path) => `${path}/`,
  (path) => `${path}/?a=1`,
  (path) => `/${path}`,
  (path) => path.replace(/(?<=.)\//, "//"),
  (path) => path.replace(/(?<=.)\//, "%2F"),
  (path) => path.toUpperCase(),
  (path) => `${path}.json`,
  (path) => `${path}.JSON/`,
  (path) => `${path};jsessionid=1`,
  (path) => `${path}%20`,
  (path) => `${path}%0A`,
  (path) => `/%${path.charCodeAt(1).toString(16)}${path.slice(2)}`,
  (path) => `/x/..%2F${path.slice(1)}`,
];

test("promise: A secret that is sent to a misspelt endpoint does not reach the origin.", async (t) => {
  for (const path of TAKE_SECRETS) {
    await t.test(path, async () => {
      edge.origin.requests.length = 0;
      const statuses = [];
      for (const slip of SLIPS) statuses.push((await post(slip(path))).status);
      await post(`${path}/`, "PUT");
      assert.deepEqual(
        edge.origin.requests.map(({ url }) => url),
        [],
      );
      assert.deepEqual(new Set(statuses), new Set([404]));
    });
  }
});

test("other paths nearby are still the origin's", async () => {
  for (const path of [
    "/oauth/tokens",
    "/oauth/token-info",
    "/oauth/authorize",
    "/api/oauth/token",
    "/security/elsewhere",
    "/token",
  ]) {
    assert.equal(bodyOf(await post(path)).url, path);
  }
});

test("a read of a near spelling is the origin's, unless it could hold a secret", async () => {
  assert.equal(bodyOf(await send(edge.url, "/OAuth/token/")).url, "/OAuth/token/");
  assert.equal((await send(edge.url, `/OAuth/token/?${body}`)).status, 404);
  assert.equal((await send(edge.url, "/OAuth/token/", { headers: { authorization: "Basic YTpi" } })).status, 404);
});

test("near spellings below the path of ISSUER stay with the Worker too", async () => {
  await edge.restart({ ISSUER: "https://api.example.com/auth" });
  for (const path of [
    "/auth/oauth/token/",
    "/AUTH/oauth/token",
    "//auth/oauth/token",
    "/auth/security/generate-token",
  ]) {
    assert.equal((await post(path)).status, 404, path);
  }
  assert.equal(bodyOf(await post("/auth/elsewhere")).url, "/auth/elsewhere");
});
