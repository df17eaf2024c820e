import assert from "node:assert/strict";
import { test } from "node:test";
import { optionsOn, Passkey } from "../../support/authenticator.js";
import { bodyOf } from "../../support/client.js";
import { assertApiError, assertBadCredentials, assertEnded, assertPasses } from "../../support/expect.js";
import { PASSWORD } from "../../support/management.js";
import { assertPage, claimsOf } from "../../support/visitor.js";
import {
  ACCOUNT,
  change,
  isSignedIn,
  NEW_PASSWORD,
  pathOf,
  recoveryCodesOn,
  sendPasskey,
  siteForFile,
  totpOn,
} from "../../support/credentials.js";

const site = await siteForFile();
const { edge, root } = site;
const FIREFOX = { "user-agent": "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0" };
const credentialsOf = async ({ id }) => [
  await edge.sql("SELECT password_hash, email FROM users WHERE id = ?", id),
  await edge.sql("SELECT id FROM factors WHERE user_id = ?", id),
];

test("promise: Adding or removing a credential is audited, and the owner is notified.", async () => {
  const account = await root.newUser();
  const browser = await site.browserOf(account);
  const page = () => browser.open(ACCOUNT);
  async function assertTold(action, kind, to = account.identity) {
    const [{ last }] = await edge.sql("SELECT max(id) AS last FROM audit_events");
    const mails = await site.mailsDuring(async () => assertPage(await action(), 200));
    assert.deepEqual(
      mails.map((mail) => [mail.kind, mail.to]),
      [[kind, to]],
    );
    assert.equal(
      (
        await edge.sql(
          "SELECT 1 FROM audit_events WHERE id > ? AND action = ? AND target = ?",
          last,
          kind,
          `user:${account.id}`,
        )
      ).length,
      1,
      kind,
    );
  }
  const offer = await browser.open(`${ACCOUNT}?add=totp`);
  await assertTold(() => browser.submit(offer, { otp: site.code(totpOn(offer)) }), "factor_added");
  const withApp = await page();
  await assertTold(
    () => sendPasskey(browser, withApp, new Passkey(edge.url).create(optionsOn(withApp))),
    "factor_added",
  );
  await assertTold(async () => change(browser, await page(), "recovery_codes"), "recovery_codes_replaced");
  for (const _ of ["app", "passkey"])
    await assertTold(async () => change(browser, await page(), "remove_factor"), "factor_removed");
  assert.deepEqual((await credentialsOf(account))[1], []);
  const [{ link }] = await site.mailsDuring(async () =>
    change(browser, await page(), "address", { email: "moved@example.test" }),
  );
  await assertTold(async () => browser.submit(await browser.open(pathOf(link))), "address_changed");
  await assertTold(
    async () => change(browser, await page(), "password", { password: NEW_PASSWORD }),
    "password_changed",
    "moved@example.test",
  );
  assertBadCredentials(await edge.trySignIn(account.credentials));
});

test("promise: Adding or removing a credential needs recent authentication.", async () => {
  const account = await site.withTotp();
  const browser = await site.browserOf(account);
  const [page, offer, before] = [
    await browser.open(ACCOUNT),
    await browser.open(`${ACCOUNT}?add=totp`),
    await credentialsOf(account),
  ];
  await site.wait(901);
  const mails = await site.mailsDuring(async () => {
    for (const name of ["password", "address", "remove_factor", "recovery_codes"]) {
      assertPage(
        await change(browser, page, name, { password: NEW_PASSWORD, email: "new@example.test" }),
        403,
        /Confirm that it is you/,
      );
    }
    assertPage(await browser.submit(offer, { otp: site.code(totpOn(offer)) }), 403);
    assertPage(await sendPasskey(browser, page, new Passkey(edge.url).create(optionsOn(page))), 403);
    for (const path of ["totp", "totp/remove", "recovery-codes", "email"]) {
      const json = { email: path === "email" ? "new@example.test" : undefined, otp: account.recoveryCodes[0] };
      assertApiError(await site.post(path, json, { token: account.earlier.access_token }), 400, /current_password/);
    }
  });
  assert.deepEqual([mails, await credentialsOf(account)], [[], before]);

  const stale = await browser.open(`${ACCOUNT}?add=totp`);
  const again = await browser.open(/href="([^"]*)">Confirm that/.exec(stale.text)[1].replaceAll("&amp;", "&"));
  const fresh = await browser.submit(await browser.submit(again, { password: PASSWORD }), {
    otp: account.recoveryCodes[0],
  });
  assert.equal(recoveryCodesOn(await change(browser, fresh, "recovery_codes")).length, 10);
});

test("a form from another site or session changes nothing, and neither does another account's id", async () => {
  const [account, other] = [await site.withPasskey(), await site.withPasskey()];
  const tokens = await edge.signIn({ ...other.credentials, otp: other.recoveryCodes[0] });
  const [{ browser }, before] = [account, [await credentialsOf(account), await credentialsOf(other)]];
  const page = await browser.open(ACCOUNT);
  assertPage(await change(other.browser, page, "password", { password: NEW_PASSWORD }), 403);
  assertPage(
    await browser.submit(page, { password: NEW_PASSWORD }, { headers: { "sec-fetch-site": "cross-site" } }),
    403,
  );
  await change(browser, page, "remove_factor", { id: other.passkey.id });
  await change(browser, page, "end_all", { change: "end_session", id: claimsOf(tokens.access_token).sid });
  assert.deepEqual([await credentialsOf(account), await credentialsOf(other)], before);
  await assertPasses(edge, tokens.access_token);
});

test("it lists sessions with device and last use, and ends one or all without a fresh proof", async () => {
  const account = await root.newUser({ identity: "<b>name</b>" });
  const first = await edge.signIn(account.credentials, { headers: FIREFOX });
  const [second, browser] = [await edge.signIn(account.credentials), await site.browserOf(account)];
  await site.wait(1800);
  const page = await browser.open(ACCOUNT);
  assertPage(page, 200, /frontend, Firefox on Windows<small>Last used 30 minutes ago/);
  assert.doesNotMatch(page.text, /<b>name/);
  const { items } = bodyOf(await edge.call("/security/account/sessions", { token: second.access_token }));
  assert.ok(items.some(({ device }) => device === "Firefox on Windows"));

  const shorter = await browser.submit(page, {}, { pattern: /Firefox/ });
  await assertEnded(edge, first);
  await assertPasses(edge, second.access_token);
  const copy = browser.copy();
  await change(browser, shorter, "end_all");
  await assertEnded(edge, second);
  assert.ok(!isSignedIn(browser));
  assertPage(await copy.open(ACCOUNT), 200, /<h1>Sign in/);
});
