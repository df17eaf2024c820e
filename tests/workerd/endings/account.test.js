// Whatever ends an account's access also ends what an intruder could have left behind.
import assert from "node:assert/strict";
import { test } from "node:test";
import bcrypt from "bcryptjs";
import { optionsOn } from "../../support/authenticator.js";
import { bodyOf } from "../../support/client.js";
import { assertPasses, assertRevoked, assertTokenError } from "../../support/expect.js";
import { countRows } from "../../support/fixtures.js";
import { unique } from "../../support/management.js";
import { answerAtApp, App, assertPage, claimsOf } from "../../support/visitor.js";
import { ACCOUNT, change, isSignedIn, NEW_PASSWORD, sendPasskey, SIGN_IN } from "../../support/credentials.js";
import { ask, BILLING, connect, site, strangersApp } from "./site.js";

const { edge, root } = site;
const withNewPassword = (account) => ({ ...account, credentials: { ...account.credentials, password: NEW_PASSWORD } });
const newEmail = () => `${unique("mailbox")}@example.test`;

async function reset(account) {
  bodyOf(
    await site.post("confirm", {
      token: (await site.mailFor("reset", account.identity)).token,
      password: NEW_PASSWORD,
    }),
    204,
  );
  return withNewPassword(account);
}

async function askForAddress(account, email) {
  const token = (await edge.signIn(account.credentials)).access_token;
  const [mail] = await site.mailsDuring(async () =>
    bodyOf(await site.post("email", { email, current_password: account.credentials.password }, { token }), 202),
  );
  return mail;
}

/** Each gives the account as it then signs in. */
const ENDINGS = {
  "a reset": reset,
  "a new password": async (account, browser) => (
    await change(browser, await browser.open(ACCOUNT), "password", { password: NEW_PASSWORD }),
    withNewPassword(account)
  ),
  "a manager's new password": async (account) => (
    await root.patch(account.path, { password: NEW_PASSWORD }),
    withNewPassword(account)
  ),
  "an origin's new hash": async (account) => (
    await root.patch(account.path, { password_hash: bcrypt.hashSync(NEW_PASSWORD, 4) }),
    withNewPassword(account)
  ),
  "signing out everywhere": async (account, browser) => (
    await change(browser, await browser.open(ACCOUNT), "end_all"),
    account
  ),
  "clearing the factors": async (account) => (await root.delete(`${account.path}/factors`), account),
  "a deactivation that is undone": async (account) => (
    await root.patch(account.path, { status: "inactive" }),
    await root.patch(account.path, { status: "active" }),
    account
  ),
};

for (const [name, end] of Object.entries(ENDINGS)) {
  test(`${name} ends consents, and the link to a new address`, async () => {
    const [account, app] = [await root.newUser(), await strangersApp()];
    const intruder = await site.browserOf(account);
    const [tokens, { token }] = [await connect(intruder, app), await askForAddress(account, newEmail())];
    const owner = await site.browserOf(await end(account, intruder));
    await assertRevoked(edge, tokens.access_token);
    assertPage(await ask(owner, app), 200, /Allow this app/);
    bodyOf(await site.post("confirm", { token }), 400);
  });
}

test("no reset link comes back when a deactivation, a new address or a deletion is undone", async () => {
  const password_hash = (await edge.sql("SELECT password_hash FROM users LIMIT 1"))[0].password_hash;
  for (const undone of [
    async ({ path }) => [await root.patch(path, { status: "inactive" }), await root.patch(path, { status: "active" })],
    async ({ path }) => [await root.patch(path, { email: newEmail() }), await root.patch(path, { email: null })],
    async ({ path, id, identity }) => [
      await root.delete(path),
      await root.create("users", { id, identity, password_hash }),
    ],
  ]) {
    const account = await root.newUser({ password: undefined, password_hash });
    const { token } = await site.mailFor("reset", account.identity);
    await undone(account);
    bodyOf(await site.post("confirm", { token, password: NEW_PASSWORD }), 400);
  }
});

test("a consent that is being stored does not outlive a reset", async (t) => {
  t.after(() => edge.probe.reset());
  const [account, app] = [await root.newUser(), await strangersApp()];
  const intruder = await site.browserOf(account);
  const [page, { token }] = [await ask(intruder, app), await site.mailFor("reset", account.identity)];
  await edge.probe.reset();
  await edge.probe.inject({ on: "d1", sql: "INSERT INTO consents", effect: "hold", times: 1 });
  const allowing = intruder.submit(page, { decision: "allow" });
  await edge.probe.untilHeld();
  bodyOf(await site.post("confirm", { token, password: NEW_PASSWORD }), 204);
  await edge.probe.heal();
  assertPage(await allowing, 200, /name="password"/);
  assert.equal(await countRows(edge, "consents WHERE user_id = ?", account.id), 0);
});

test("the owner is mailed when an app is first allowed, and only then", async () => {
  const [account, app] = [await root.newUser(), await strangersApp()];
  const browser = await site.browserOf(account);
  const mails = await site.mailsDuring(async () => [
    await connect(browser, app),
    await connect(browser, app, { prompt: "consent", scope: "api email" }),
  ]);
  assert.deepEqual(
    mails.map(({ kind, to }) => [kind, to]),
    [["app_allowed", account.identity]],
  );
  assert.match(mails[0].text, /"Helper", at app\.test/);
});

test("promise: After a reset, no earlier passkey signs in alone until it has been used with the new password.", async () => {
  for (const name of ["a reset", "a manager's new password", "an origin's new hash", "a new password"]) {
    const { passkey, browser, ...account } = await site.withPasskey();
    const use = async (visitor, page) => (
      await sendPasskey(visitor, page, passkey.get(optionsOn(page))),
      isSignedIn(visitor)
    );
    const signsInAlone = async (visitor = site.visitor()) => use(visitor, await visitor.open(SIGN_IN));
    const { credentials } = await ENDINGS[name](account, browser);
    assert.equal(await signsInAlone(), name === "a new password", name);
    const owner = site.visitor();
    assert.ok(await use(owner, await owner.signIn(credentials)));
    assert.ok(await signsInAlone());
  }
});

test("promise: A verified email address belongs to at most one user and one admin.", async () => {
  const app = await App.register(edge, root);
  const verifiedAddress = async ({ credentials }) => {
    const { email, email_verified } = claimsOf(
      (await app.tokens(site.visitor(), { scope: "openid email" }, credentials)).id_token,
    );
    return email_verified ? email : null;
  };
  const [ann, bob, eve] = [await reset(await root.newUser()), await root.newUser(), await root.newUser()];
  const refusal = await askForAddress(bob, ann.identity.toUpperCase());
  assert.deepEqual([refusal.kind, refusal.token, refusal.account], ["address_in_use", undefined, ann.identity]);

  const shared = newEmail();
  const links = [await askForAddress(bob, shared), await askForAddress(eve, shared)];
  const answers = await Promise.all(links.map(({ token }) => site.post("confirm", { token })));
  assert.deepEqual(answers.map(({ status }) => status).toSorted(), [204, 400]);

  // As an earlier release could leave it.
  await edge.sql(
    "UPDATE users SET email = ?1, email_key = ?1, proven_address = ?1 WHERE id = ?2",
    ann.identity,
    bob.id,
  );
  assert.deepEqual([await verifiedAddress(ann), await verifiedAddress(bob)], [ann.identity, null]);
});

test("every mail names the account that it is about", async () => {
  const account = await root.newUser({ identity: unique("<name>"), email: newEmail() });
  const mails = [
    await askForAddress(account, newEmail()),
    await site.mailFor("reset", account.email),
    await site.mailFor("sign-up", account.email),
  ];
  mails.push(...(await site.mailsDuring(() => site.withTotp(account))));
  assert.deepEqual(
    mails.map(({ kind }) => kind),
    ["new_address", "reset", "account_exists", "factor_added"],
  );
  for (const { text, html } of mails) {
    assert.ok(text.includes(`the account ${account.identity}.`), text);
    assert.match(html, /the account &lt;name&gt;/);
  }
});

test("a password-only sign-in that is overtaken by the first factor is asked for it", async (t) => {
  t.after(() => edge.probe.reset());
  for (const [signIn, assertAsked] of [
    [({ credentials }) => edge.trySignIn(credentials), (answer) => assertTokenError(answer, 403, "mfa_required")],
    [({ credentials }) => site.visitor().signIn(credentials), (answer) => assertPage(answer, 200, /One more step/)],
  ]) {
    const account = await root.newUser();
    await edge.probe.reset();
    await edge.probe.inject({ on: "d1", sql: "INSERT INTO login_sessions", effect: "hold", times: 1 });
    const signingIn = signIn(account);
    await edge.probe.untilHeld();
    await site.withTotp(account);
    await edge.probe.heal();
    assertAsked(await signingIn);
  }
});

test("only the narrowest resource of a path counts", async () => {
  const [browser, app] = [await site.browserOf(await root.newUser()), await strangersApp()];
  const [notes, billing] = [await connect(browser, app), await connect(browser, app, { resource: BILLING })];
  for (const path of [
    "/mcp/billing",
    "/mcp/billing/1",
    "/mcp/BILLING",
    "/mcp/%62illing",
    "/mcp//billing",
    "/mcp/billing;a",
  ]) {
    bodyOf(await edge.call(path, { token: notes.access_token }), 401);
  }
  await assertPasses(edge, notes.access_token, "/mcp/billings");
  await assertPasses(edge, billing.access_token, "/mcp/billing/1");
});

test("going back and choosing Deny withdraws the consent and the tokens, but denying more takes nothing away", async () => {
  const [browser, app] = [await site.browserOf(await root.newUser()), await strangersApp()];
  const [page, tokens] = [await ask(browser, app), await connect(browser, app)];
  const deny = async (shown) =>
    assert.equal(answerAtApp(await browser.submit(shown, { decision: "deny" })).error, "access_denied");
  await deny(await ask(browser, app, { scope: "api email" }));
  await assertPasses(edge, tokens.access_token, "/mcp");
  await deny(page);
  bodyOf(await edge.call("/mcp", { token: tokens.access_token }), 401);
  assertTokenError(await app.refresh(tokens), 400, "invalid_grant");
  assertPage(await ask(browser, app), 200, /Allow this app/);
});

test("the consent page says so when the token will pass a rule that names no scope", async () => {
  const [browser, app] = [await site.browserOf(await root.newUser()), await strangersApp()];
  assertPage(await ask(browser, app, { scope: "openid" }), 200, /<li>Read and change all that you can in Notes/);
  await assertPasses(edge, (await connect(browser, app, { scope: "openid" })).access_token, "/mcp");
  assert.doesNotMatch((await ask(browser, app, { scope: "openid", resource: BILLING })).text, /Read and change/);
  bodyOf(
    await edge.call("/mcp/billing", {
      token: (await connect(browser, app, { scope: "openid", resource: BILLING })).access_token,
    }),
    403,
  );
});
