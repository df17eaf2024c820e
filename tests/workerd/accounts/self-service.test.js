import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { bodyOf } from "../../support/client.js";
import {
  assertApiError,
  assertBadCredentials,
  assertEnded,
  assertPasses,
  assertRetryLater,
} from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management, PASSWORD } from "../../support/management.js";

const edge = await edgeForFile({ settings: { THROTTLE_FAILURES: "3" } });
const root = await Management.signIn(edge);

const changePassword = (token, current_password, new_password = "another password") =>
  edge.call("/security/account/password", { token, json: { current_password, new_password } });
const endSessions = (token, suffix = "") =>
  edge.call(`/security/account/sessions${suffix}`, { method: "DELETE", token });
const sessionOf = ({ access_token }) => decodeJwt(access_token).sid;

test("who am I, as a user and as a machine", async () => {
  const user = await root.newUser();
  const { access_token } = await edge.signIn(user.credentials);
  const expected = { ...(await root.get(user.path)), client_id: "frontend", scopes: ["api"] };
  assert.deepEqual(bodyOf(await edge.call("/security/account", { token: access_token })), expected);

  const client = await root.newClient({ client_credentials: true });
  const token = await edge.machineToken(client.credentials);
  const { id, kind, identity, roles } = bodyOf(await edge.call("/security/account", { token }));
  assert.deepEqual([id, kind, identity, roles], [client.uid, "client", client.id, []]);
});

test("changing my password ends all my login sessions", async () => {
  const { credentials } = await root.newUser();
  const logins = [await edge.signIn(credentials), await edge.signIn(credentials)];
  bodyOf(await changePassword(logins[0].access_token, PASSWORD), 204);
  for (const tokens of logins) await assertEnded(edge, tokens);
  assertBadCredentials(await edge.trySignIn(credentials));
  await assertPasses(edge, (await edge.signIn({ ...credentials, password: "another password" })).access_token);
});

test("a wrong current password or a short new one changes nothing", async () => {
  const { credentials } = await root.newUser();
  const { access_token } = await edge.signIn(credentials);
  assertApiError(await changePassword(access_token, "not it"), 400, /current.password/i);
  assertApiError(await changePassword(access_token, undefined), 400, /current_password/);
  assertApiError(await changePassword(access_token, PASSWORD, "short"), 400, /8/);
  await assertPasses(edge, access_token);
  await edge.signIn(credentials);
});

test("wrong current passwords and failed sign-ins count toward one throttle", async () => {
  const { credentials } = await root.newUser();
  const { access_token } = await edge.signIn(credentials);
  assertBadCredentials(await edge.trySignIn({ ...credentials, password: "not it" }));
  for (let guess = 0; guess < 2; guess++) assertApiError(await changePassword(access_token, "not it"), 400);
  assertRetryLater(await changePassword(access_token, PASSWORD), 429);
  assertRetryLater(await edge.trySignIn(credentials), 429);
});

test("I can list and end my login sessions, and nobody else's", async () => {
  const { credentials } = await root.newUser();
  const [here, phone, tablet] = [
    await edge.signIn(credentials),
    await edge.signIn(credentials),
    await edge.signIn(credentials),
  ];
  const stranger = await edge.signIn();
  const token = here.access_token;
  const listed = async () => {
    const { items } = bodyOf(await edge.call("/security/account/sessions", { token }));
    return Object.fromEntries(items.map(({ id, current }) => [id, current]));
  };

  assertApiError(await endSessions(token, `/${sessionOf(stranger)}`), 404);
  bodyOf(await endSessions(token, `/${sessionOf(phone)}`), 204);
  await assertEnded(edge, phone);
  assert.deepEqual(await listed(), { [sessionOf(here)]: true, [sessionOf(tablet)]: false });

  bodyOf(await endSessions(token), 204);
  await assertEnded(edge, here);
  await assertEnded(edge, tablet);
  await assertPasses(edge, stranger.access_token);
});
