// Each row of the token endpoints' error table, except the throttle and storage faults.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN_CLIENT, bodyOf, FRONTEND, USER } from "../../support/client.js";
import {
  assertBadClient,
  assertBadCredentials,
  assertBadRefreshToken,
  assertTokenError,
  EXPIRED,
  REVOKED,
} from "../../support/expect.js";
import { edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const NOT_OURS = "Cannot decrypt the refresh token";
const edge = await edgeForFile();
const root = await Management.signIn(edge);

function assertCheckParameter(answer, name) {
  assertTokenError(answer, 400, "invalid_request");
  const { error, error_description } = answer.body;
  const hint = `Check the \`${name}\` parameter`;
  assert.deepEqual(answer.body, { error, error_description, message: error_description, hint });
}

test("a wrong password, an unknown or deleted account and an inactive admin look the same", async () => {
  const deleted = await root.newUser();
  await root.delete(deleted.path);
  const inactiveAdmin = await root.newAdmin({ status: "inactive" });
  for (const fields of [
    { password: "not it" },
    { username: "nobody" },
    deleted.credentials,
    inactiveAdmin.credentials,
  ]) {
    const answer = await edge.trySignIn(fields);
    assertBadCredentials(answer);
    assert.equal(answer.headers.get("cache-control"), "no-store");
  }
});

for (const status of ["pending", "inactive"]) {
  test(`a user who is ${status} learns so only with the right password`, async () => {
    const { credentials } = await root.newUser({ status });
    assert.deepEqual(bodyOf(await edge.trySignIn(credentials), 401), {
      error: "inactive_user",
      error_description: "User account must be activated first.",
      message: "Invalid credentials.",
    });
    assertBadCredentials(await edge.trySignIn({ ...credentials, password: "not it" }));
  });
}

test("an unknown or revoked client and a wrong or missing secret are invalid_client", async () => {
  const revoked = await root.newClient({ signs_in: "user", revoked: true });
  const { refresh_token } = await edge.signIn();
  const clients = [
    { client_id: "nobody" },
    revoked.credentials,
    { client_secret: "admin" },
    { client_secret: undefined },
  ];
  for (const client of clients) {
    assertBadClient(await edge.trySignIn(client));
    assertBadClient(await edge.tryRefresh(refresh_token, client));
  }
  await edge.refresh(refresh_token);
});

test("a missing field is named", async () => {
  for (const name of ["client_id", "username", "password"]) {
    assertCheckParameter(await edge.trySignIn({ [name]: undefined }), name);
  }
  assertCheckParameter(await edge.tryRefresh(undefined), "refresh_token");
});

test("a field that is not a string is named", async () => {
  for (const value of [1, true, ["api"], [1], { a: "b" }]) {
    for (const name of ["client_id", "username", "password", "scope"]) {
      // Scopes may come as a list of strings.
      if (name === "scope" && value[0] === "api") continue;
      assertCheckParameter(await edge.trySignIn({ [name]: value }), name);
    }
    assertCheckParameter(await edge.tryRefresh(value), "refresh_token");
  }
});

test("a repeated field is named, in JSON and in a form", async () => {
  const fields = { grant_type: "password", ...USER };
  const bodies = {
    "application/json": JSON.stringify(fields).replace("{", '{"username":"admin",'),
    "application/x-www-form-urlencoded": `username=admin&${new URLSearchParams(fields)}`,
  };
  for (const [type, body] of Object.entries(bodies)) {
    const answer = await edge.call("/security/generate-token", { body, headers: { "content-type": type } });
    assertCheckParameter(answer, "username");
  }
});

test("an unknown scope is named, on sign-in and on refresh", async () => {
  const { refresh_token } = await edge.signIn();
  const fields = { scope: "api other" };
  for (const answer of [await edge.trySignIn(fields), await edge.tryRefresh(refresh_token, fields)]) {
    assertTokenError(answer, 400, "invalid_scope");
    assert.equal(answer.body.message, "Invalid scope");
    assert.equal(answer.body.hint, "Check the `other` scope");
  }
});

test("a missing or unknown grant type is unsupported_grant_type, with a hint", async () => {
  for (const grant_type of [undefined, "", "implicit", "PASSWORD", "client_credentials"]) {
    const answer = await edge.trySignIn({ grant_type });
    assertTokenError(answer, 400, "unsupported_grant_type");
    assert.match(answer.body.hint, /\S/);
    assert.equal(answer.body.message, answer.body.error_description);
  }
});

test("checks run in order: grant type, client, other fields, credentials", async () => {
  const wrong = { password: "not it", username: undefined, client_secret: "not it" };
  assertTokenError(await edge.trySignIn({ ...wrong, grant_type: "other" }), 400, "unsupported_grant_type");
  assertBadClient(await edge.trySignIn(wrong));
  assertCheckParameter(await edge.trySignIn({ ...wrong, ...FRONTEND }), "username");
  assertTokenError(await edge.trySignIn({ password: "not it", scope: "other" }), 400, "invalid_scope");
});

test("a refresh token that is not ours cannot be decrypted", async () => {
  const { access_token, refresh_token } = await edge.signIn();
  const changedAt = (index) =>
    refresh_token.slice(0, index) + (refresh_token[index] === "A" ? "B" : "A") + refresh_token.slice(index + 1);
  const changed = [5, 20, 40, refresh_token.length - 5].map(changedAt);
  for (const token of [
    "def50200ab",
    "ear1_",
    "ear1_é",
    access_token,
    refresh_token.slice(0, -4),
    `${refresh_token}AAAA`,
    ...changed,
  ]) {
    assertBadRefreshToken(await edge.tryRefresh(token), NOT_OURS);
  }
  await edge.refresh(refresh_token);
});

test("another client's refresh token is refused and stays usable by its owner", async () => {
  const { refresh_token } = await edge.signIn();
  assertBadRefreshToken(await edge.tryRefresh(refresh_token, ADMIN_CLIENT), "Token is not linked to client");
  await edge.refresh(refresh_token);
});

test("a refresh after a logout is refused", async () => {
  const { access_token, refresh_token } = await edge.signIn();
  bodyOf(await edge.logout(access_token), 204);
  assertBadRefreshToken(await edge.tryRefresh(refresh_token), REVOKED);
});

test("an expired refresh token says so, also after KV dropped its record", async (t) => {
  const late = await edgeForTest(t, { probe: true });
  const { refresh_token } = await late.signIn();
  await late.probe.advanceClock(30 * 86400 + 1);
  assertBadRefreshToken(await late.tryRefresh(refresh_token), EXPIRED);
  await late.probe.inject({ on: "kv.get", effect: "miss" });
  assertBadRefreshToken(await late.tryRefresh(refresh_token), EXPIRED);
});
