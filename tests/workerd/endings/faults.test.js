// A fault or a race costs the person nothing that they cannot simply try again.
import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { optionsOn, Passkey } from "../../support/authenticator.js";
import { bodyOf } from "../../support/client.js";
import { assertBadClient, assertBadCredentials, assertRetryLater } from "../../support/expect.js";
import { atOnce, countRows, countStatuses } from "../../support/fixtures.js";
import { App, assertPage, formOn } from "../../support/visitor.js";
import { ACCOUNT, newAddress, sendPasskey } from "../../support/credentials.js";
import { ask, site, strangersApp } from "./site.js";

const { edge, root } = site;
afterEach(() => edge.probe.reset());

const events = (account, action) =>
  countRows(edge, "audit_events WHERE target = ? AND action = ?", `user:${account.id}`, action);
const LAST_WRITE = { on: "d1", sql: "INSERT INTO login_sessions", effect: "error" };

test("promise: A sign-in that fails with a server error does not use up a code or count as a guess.", async () => {
  const undoFails = { on: "d1", sql: "DELETE FROM login_sessions WHERE id", effect: "error", times: 1 };
  for (const faults of [
    [{ on: "kv", effect: "error" }],
    [{ ...LAST_WRITE, after: true }],
    [{ on: "kv", effect: "error" }, undoFails],
  ]) {
    const account = await site.withTotp();
    for (const otp of [account.recoveryCodes[0], await site.nextCode(account.totp)]) {
      const before = [await events(account, "sign_in"), await events(account, "recovery_code_used")];
      await edge.probe.inject(...faults);
      assertRetryLater(await edge.trySignIn({ ...account.credentials, otp }), 503);
      await edge.probe.heal();
      await edge.signIn({ ...account.credentials, otp });
      assert.deepEqual(
        [await events(account, "sign_in"), await events(account, "recovery_code_used")],
        [before[0] + 1, 1],
      );
      assertBadCredentials(await edge.trySignIn({ ...account.credentials, otp }));
    }
  }

  const { credentials } = await root.newUser();
  await edge.probe.inject({ on: "d1", sql: "DELETE FROM sign_in_attempts", effect: "error" });
  assert.deepEqual(countStatuses(await atOnce(10, () => edge.trySignIn(credentials))), { 503: 10 });
  await edge.probe.heal();
  await edge.signIn(credentials);
});

test("a code whose exchange failed, and could not be undone at once, can be exchanged again", async () => {
  const app = await App.register(edge, root);
  const grant = await app.grant(await site.browserOf(await root.newUser()));
  await edge.probe.inject({ on: "kv", effect: "error" }, { on: "d1", sql: "SET session_id = NULL", effect: "error" });
  assertRetryLater(await app.trade(grant), 503);
  await edge.probe.heal();
  bodyOf(await app.trade(grant));
});

test("rotating a secret again does not end the one in use, until the new one has been used", async () => {
  const client = await root.newClient({ client_credentials: true });
  const rotate = async (overlap = 86_400) =>
    bodyOf(await root.send("POST", `${client.path}/secret`, { overlap })).secret;
  const use = (client_secret) =>
    edge.call("/oauth/token", { form: { grant_type: "client_credentials", client_id: client.id, client_secret } });
  const works = async (...secrets) => (await Promise.all(secrets.map(use))).map(({ status }) => status === 200);
  const [lost, retried] = [await rotate(), await rotate()];
  assert.deepEqual(await works(client.secret, lost, retried), [true, false, true]);
  const next = await rotate();
  assert.deepEqual(await works(client.secret, retried), [false, true]);
  await rotate(0);
  for (const client_secret of [retried, next])
    assertBadClient(await edge.trySignIn({ client_id: client.id, client_secret }));
});

test("a mail that is lost does not use up its recipient's allowance", async () => {
  const [{ identity }, address] = [await root.newUser(), newAddress()];
  const askForLink = async () => bodyOf(await site.post("reset", { email: identity }, { address }), 202);
  site.mailbox.statuses.push(...Array(6).fill(500));
  assert.equal((await site.mailsDuring(() => atOnce(3, askForLink))).length, 6);
  assert.equal((await site.mailsDuring(askForLink)).length, 1);
});

test("of 30 passkeys added at once, an account keeps 20, and one that is removed eight times is told once", async () => {
  const account = await site.withPasskey();
  // Adding one replaces the browser's session, so each needs a session of its own.
  const adders = [];
  for (let count = 0; count < 30; count++) {
    const visitor = site.visitor();
    const signIn = await visitor.open(ACCOUNT);
    adders.push([visitor, await sendPasskey(visitor, signIn, account.passkey.get(optionsOn(signIn)))]);
  }
  await edge.probe.inject({ on: "d1", sql: "INSERT INTO factors", effect: "hold" });
  const adding = Promise.all(
    adders.map(([visitor, page]) => sendPasskey(visitor, page, new Passkey(edge.url).create(optionsOn(page)))),
  );
  await edge.probe.untilHeld(30);
  await edge.probe.reset();
  assert.deepEqual(countStatuses(await adding), { 200: 19, 400: 11 });
  assert.equal(await countRows(edge, `factors WHERE user_id = ? AND type = 'passkey'`, account.id), 20);

  const { fields } = formOn(await account.browser.open(ACCOUNT), /remove_factor/);
  const mails = await site.mailsDuring(async () => {
    await edge.probe.inject({ on: "d1", sql: "DELETE FROM factors", effect: "hold" });
    const removing = atOnce(8, () => account.browser.open(ACCOUNT, { form: fields }));
    await edge.probe.untilHeld(8);
    await edge.probe.heal();
    for (const page of await removing) assertPage(page, 200, /was removed/);
  });
  assert.deepEqual([mails.length, await events(account, "factor_removed")], [1, 1]);
});

test("a client that is deleted while its consent is stored is unknown, and no outage", async () => {
  const [browser, app] = [await site.browserOf(await root.newUser()), await strangersApp()];
  const page = await ask(browser, app);
  await edge.probe.inject({ on: "d1", sql: "INSERT INTO consents", effect: "hold" });
  const allowing = browser.submit(page, { decision: "allow" });
  await edge.probe.untilHeld();
  await root.delete(`clients/${app.credentials.client_id}`);
  await edge.probe.heal();
  assertPage(await allowing, 400, /client_id is unknown/);
});

test("promise: D1 hangs, and the isolate has no copy of the log", async () => {
  const account = await root.newUser();
  const [browser, { access_token }] = [await site.browserOf(account), await edge.signIn()];
  await root.patch(account.path, { roles: ["user", "guest"] });
  await site.wait(3600);
  await edge.probe.inject({ on: "d1", effect: "hold" });
  const signal = AbortSignal.timeout(40_000);
  const answers = [
    edge.call("/security/health", { signal }),
    edge.call("/a", { token: access_token, signal }),
    browser.call("/site/a", { signal }),
  ];
  for (const answer of await Promise.all([...answers, edge.trySignIn({}, { signal })])) assertRetryLater(answer, 503);
});
