import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN_CLIENT, bodyOf, FRONTEND, USER } from "../../support/client.js";
import { assertPasses, assertRetryLater, assertTokenError } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const edge = await edgeForFile({ probe: true });
const root = await Management.signIn(edge);
const inspector = await root.newClient({ introspect: true });

const token = (form, options) =>
  edge.call("/oauth/token", { form: { grant_type: "password", ...USER, ...form }, ...options });
const revoke = (form) => edge.call("/oauth/revoke", { form: { ...FRONTEND, ...form } });
const introspect = (form) => edge.call("/oauth/introspect", { form: { ...inspector.credentials, ...form } });

test("the token endpoint words its errors as RFC 6749 does", async () => {
  const pending = await root.newUser({ status: "pending" });
  const cases = [
    [{ password: "not it" }, 400, "invalid_grant"],
    [{ username: "nobody" }, 400, "invalid_grant"],
    [pending.credentials, 400, "invalid_grant"],
    [{ grant_type: "refresh_token", refresh_token: "nonsense" }, 400, "invalid_grant"],
    [{ client_secret: "not it" }, 401, "invalid_client"],
    [{ username: undefined }, 400, "invalid_request"],
    [{ scope: 'ża"\\' }, 400, "invalid_scope"],
    [{ grant_type: "authorization_code" }, 400, "unsupported_grant_type"],
    [{ grant_type: "client_credentials" }, 400, "unauthorized_client"],
    [{ grant_type: "client_credentials", ...ADMIN_CLIENT }, 400, "unauthorized_client"],
    [inspector.credentials, 400, "unauthorized_client"],
  ];
  for (const [form, status, error] of cases) {
    const answer = await token(form);
    assertTokenError(answer, status, error);
    assert.match(answer.body.error_description, /^[ !#-[\]-~]+$/, "the characters that section 5.2 allows");
  }
});

test("a failed Basic authentication gets a Basic challenge", async () => {
  const headers = { authorization: `Basic ${btoa("frontend:wrong")}` };
  const answer = await token({ client_id: undefined, client_secret: undefined }, { headers });
  assertTokenError(answer, 401, "invalid_client");
  assert.match(answer.headers.get("www-authenticate"), /^Basic /);
});

test("a Basic header is refused if the body has another secret for its client, or only the id of another", async () => {
  const basic = (pair) => ({ headers: { authorization: `Basic ${btoa(pair)}` } });
  assertTokenError(await token({}, basic("frontend:not it")), 400, "invalid_request");
  assertTokenError(await token({ client_secret: "not it" }, basic("frontend:frontend")), 400, "invalid_request");
  assertTokenError(await token({ client_secret: undefined }, basic("admin:admin")), 400, "invalid_request");
});

test("revoking what is not a live token succeeds", async () => {
  const { access_token, refresh_token } = await edge.signIn();
  for (const value of ["nonsense", refresh_token, refresh_token, access_token]) {
    bodyOf(await revoke({ token: value, token_type_hint: "access_token" }));
  }
});

test("only its own authenticated client can revoke a token", async () => {
  const { access_token, refresh_token } = await edge.signIn();
  for (const value of [access_token, refresh_token]) {
    assertTokenError(await revoke({ token: value, ...ADMIN_CLIENT }), 400, "unauthorized_client");
    assertTokenError(await revoke({ token: value, client_secret: "not it" }), 401, "invalid_client");
  }
  assertTokenError(await revoke({}), 400, "invalid_request");
  await assertPasses(edge, access_token);
  await edge.refresh(refresh_token);
});

test("introspection needs an authenticated client with the permission", async () => {
  const form = { token: root.token };
  assertTokenError(await introspect({ ...form, ...FRONTEND }), 403, "unauthorized_client");
  assertTokenError(await introspect({ ...form, ...ADMIN_CLIENT }), 403, "unauthorized_client");
  assertTokenError(await introspect({ ...form, client_secret: "not it" }), 401, "invalid_client");
  assertTokenError(await introspect({}), 400, "invalid_request");
  assert.deepEqual(bodyOf(await introspect({ token: "nonsense" })), { active: false });
});

test("introspecting a spent refresh token reports it inactive and ends nothing", async () => {
  const first = await edge.signIn();
  const third = await edge.refresh((await edge.refresh(first.refresh_token)).refresh_token);
  assert.deepEqual(bodyOf(await introspect({ token: first.refresh_token })), { active: false });
  await edge.refresh(third.refresh_token);
});

test("while D1 is down, all three endpoints ask for a retry", async (t) => {
  const form = { token: (await edge.signIn()).access_token };
  await edge.probe.inject({ on: "d1", effect: "error" });
  t.after(() => edge.probe.heal());
  for (const answer of [await token({}), await revoke(form), await introspect(form)]) {
    assertTokenError(answer, 503, "temporarily_unavailable");
    assertRetryLater(answer, 503);
  }
});

test("an expired access token is inactive, but can still end its login session", async () => {
  const { access_token, refresh_token } = await edge.signIn();
  await edge.probe.advanceClock(86400);
  assert.deepEqual(bodyOf(await introspect({ token: access_token })), { active: false });
  bodyOf(await revoke({ token: access_token }));
  assert.deepEqual(bodyOf(await introspect({ token: refresh_token })), { active: false });
});
