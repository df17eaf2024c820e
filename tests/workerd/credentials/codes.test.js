// Authenticator apps and recovery codes. `otpauth` makes the codes.
import assert from "node:assert/strict";
import { test } from "node:test";
import { URI } from "otpauth";
import { bodyOf } from "../../support/client.js";
import {
  assertApiError,
  assertBadCredentials,
  assertPasses,
  assertRetryLater,
  assertTokenError,
} from "../../support/expect.js";
import { atOnce, countRows } from "../../support/fixtures.js";
import { PASSWORD } from "../../support/management.js";
import { alertOn, assertPage, claimsOf } from "../../support/visitor.js";
import {
  isSignedIn,
  NEW_PASSWORD,
  newAddress,
  newFactorSecret,
  siteForFile,
  WRONG_CODE,
} from "../../support/credentials.js";

const LIMIT = 4;
const site = await siteForFile({ SITE_NAME: "Shop: A&B", THROTTLE_FAILURES: String(LIMIT) });
const { edge, root } = site;
const tryCode = ({ credentials }, otp, options) =>
  edge.trySignIn({ ...credentials, otp }, { address: newAddress(), ...options });
const current_password = PASSWORD;

test("an app counts from its first right code, which also brings ten recovery codes", async () => {
  const { credentials, identity, path } = await root.newUser();
  const token = (await edge.signIn(credentials)).access_token;
  assertApiError(await site.post("totp/confirm", { otp: "123456" }, { token }), 400, /waiting/);
  assertApiError(await site.post("totp", { current_password: "wrong" }, { token }), 400, /current_password/);
  const offer = await site.post("totp", { current_password }, { token });
  const totp = URI.parse(bodyOf(offer).uri);
  assert.deepEqual(
    [totp.secret.base32, totp.label, totp.issuer, offer.headers.get("cache-control")],
    [offer.body.secret, identity, "Shop  A&B", "no-store"],
  );
  assertApiError(await site.post("totp/confirm", { otp: site.code(totp, 5) }, { token }), 400, /otp/);
  await edge.signIn(credentials);

  const otp = site.code(totp);
  const { recovery_codes } = bodyOf(await site.post("totp/confirm", { otp }, { token }));
  assert.equal(new Set(recovery_codes.filter((code) => /^\w{4}(-\w{4}){3}$/.test(code))).size, 10);
  assert.deepEqual((await root.get(path)).factors, ["totp"]);
  assertTokenError(await edge.trySignIn(credentials), 403, "mfa_required");
  assertBadCredentials(await tryCode({ credentials }, otp));
});

test("an offer that nobody confirms lapses", async () => {
  const token = (await edge.signIn((await root.newUser()).credentials)).access_token;
  const totp = URI.parse(bodyOf(await site.post("totp", { current_password }, { token })).uri);
  await site.wait(901);
  assertApiError(await site.post("totp/confirm", { otp: site.code(totp) }, { token }), 400, /waiting/);
});

test("tokens, the assertion and introspection say how the person signed in, also after a refresh", async () => {
  const account = await site.withTotp();
  const tokens = await edge.refresh(bodyOf(await tryCode(account, await site.nextCode(account.totp))).refresh_token);
  const seen = await assertPasses(edge, tokens.access_token);
  const { credentials } = await root.newClient({ introspect: true });
  const inspected = bodyOf(
    await edge.call("/oauth/introspect", { form: { ...credentials, token: tokens.access_token } }),
  );
  for (const { amr } of [claimsOf(tokens.access_token), claimsOf(seen["x-auth-assertion"]), inspected])
    assert.deepEqual(amr, ["pwd", "otp", "mfa"]);
  assert.deepEqual(claimsOf((await edge.refresh(account.earlier.refresh_token)).access_token).amr, ["pwd"]);
});

test("a code holds for one step either way, and none from before the last that was used", async () => {
  const account = await site.withTotp();
  await site.wait(300);
  await site.nextCode(account.totp);
  const statuses = [];
  for (const steps of [-2, 2, -1, 1, 0]) statuses.push((await tryCode(account, site.code(account.totp, steps))).status);
  assert.deepEqual(statuses, [400, 400, 200, 200, 400]);
});

test("codes may be typed loosely, and count only for their own account and with its password", async () => {
  const [account, other] = [await site.withTotp(), await site.withTotp()];
  const code = await site.nextCode(account.totp);
  for (const otp of [site.code(other.totp), other.recoveryCodes[0]]) assertBadCredentials(await tryCode(account, otp));
  for (const otp of [code, account.recoveryCodes[0], undefined])
    assertBadCredentials(await edge.trySignIn({ ...account.credentials, password: "wrong", otp }));
  bodyOf(await tryCode(account, code.replace(/.../, "$& ")));
  bodyOf(await tryCode(account, account.recoveryCodes[0].toUpperCase().replaceAll("-", " ")));
  assert.equal(
    await countRows(edge, "audit_events WHERE action = 'recovery_code_used' AND target = ?", `user:${account.id}`),
    1,
  );
});

test("promise: A one-time code or a recovery code works once.", async () => {
  for (const codeOf of [({ totp }) => site.nextCode(totp), ({ recoveryCodes }) => recoveryCodes[0]]) {
    const account = await site.withTotp();
    const [otp, visitor] = [await codeOf(account), site.visitor()];
    const step = await visitor.signIn(account.credentials);
    // With a high limit, the throttle is not what stops the others.
    const statuses = await site.with({ THROTTLE_FAILURES: "50" }, () =>
      atOnce(
        20,
        async (index) => (await (index % 4 ? visitor.copy().submit(step, { otp }) : tryCode(account, otp))).status,
      ),
    );
    assert.deepEqual(statuses.toSorted(), [200, ...Array(19).fill(400)]);
    assert.equal(await countRows(edge, "login_sessions WHERE account_id = ? AND methods LIKE '%otp%'", account.id), 1);
  }
});

test("promise: Guesses at codes are limited for the account, from all networks together.", async () => {
  const account = await site.withTotp();
  const answers = await atOnce(LIMIT * 2, () => tryCode(account, WRONG_CODE));
  assert.equal(answers.filter(({ status }) => status === 400).length, LIMIT);
  assertRetryLater(await tryCode(account, account.recoveryCodes[0]), 429);

  // Neither the right password nor a new one gives more guesses, here or on the page.
  assertTokenError(await tryCode(account), 403, "mfa_required");
  bodyOf(
    await site.post("confirm", {
      token: (await site.mailFor("reset", account.identity)).token,
      password: NEW_PASSWORD,
    }),
    204,
  );
  account.credentials.password = NEW_PASSWORD;
  const visitor = site.visitor();
  const refused = await visitor.submit(await visitor.signIn(account.credentials), { otp: account.recoveryCodes[0] });
  assert.deepEqual([refused.status, /Too many/.test(alertOn(refused)), isSignedIn(visitor)], [429, true, false]);

  await site.wait(Number(refused.headers.get("retry-after")) + 1);
  bodyOf(await tryCode(account, account.recoveryCodes[0]));
});

test("a right code forgives no wrong one, and an admin can", async () => {
  const account = await site.withTotp();
  for (let guess = 1; guess < LIMIT; guess++) assertBadCredentials(await tryCode(account, WRONG_CODE));
  bodyOf(await tryCode(account, account.recoveryCodes.pop()));
  assertBadCredentials(await tryCode(account, WRONG_CODE));
  assertRetryLater(await tryCode(account, account.recoveryCodes[0]), 429);
  await root.delete(`${account.path}/throttle`);
  bodyOf(await tryCode(account, account.recoveryCodes[0]));
});

test("without the password nobody uses up the guesses, and being asked for a code is no failure", async () => {
  const account = await site.withTotp();
  for (let round = 0; round <= LIMIT; round++) {
    assertBadCredentials(
      await edge.trySignIn({ ...account.credentials, password: "wrong", otp: WRONG_CODE }, { address: newAddress() }),
    );
    assertTokenError(await edge.trySignIn(account.credentials), 403, "mfa_required");
  }
  await edge.signIn({ ...account.credentials, otp: account.recoveryCodes[0] });
});

test("the page asks again after a wrong code, and the step is good in one browser for a quarter of an hour", async () => {
  const [account, visitor, other] = [await site.withTotp(), site.visitor(), site.visitor()];
  const step = await visitor.signIn(account.credentials, "/site/orders");
  const again = await visitor.submit(step, { otp: WRONG_CODE });
  assertPage(again, 400, /did not work/);
  const ticket = /eat1_[\w.-]+/.exec(step.text)[0];
  assertPage(await other.submit(await other.open("/site/orders"), { ticket, otp: account.recoveryCodes[0] }), 403);
  const late = visitor.copy();
  assert.equal(bodyOf(await visitor.submit(again, { otp: await site.nextCode(account.totp) })).url, "/site/orders");
  await site.wait(901);
  assertPage(await late.submit(step, { otp: account.recoveryCodes[0] }), 403, /expired/);
});

test("a session that did not use the factor must show it to change any credential", async () => {
  const account = await site.withTotp();
  const token = account.earlier.access_token;
  for (const path of ["totp", "totp/remove", "recovery-codes", "email"]) {
    const json = { current_password, email: path === "email" ? "new@example.test" : undefined };
    const answer = await site.post(path, json, { token });
    assert.deepEqual(
      [answer.status, /insufficient_user_authentication/.test(answer.headers.get("www-authenticate"))],
      [401, true],
      path,
    );
    assertApiError(await site.post(path, { ...json, otp: WRONG_CODE }, { token }), 400, /otp/);
  }
  await root.delete(`${account.path}/throttle`);
  const [otp, old] = account.recoveryCodes;
  const { recovery_codes } = bodyOf(await site.post("recovery-codes", { current_password, otp }, { token }));
  assertBadCredentials(await tryCode(account, old));
  const strong = bodyOf(await tryCode(account, recovery_codes[0])).access_token;
  bodyOf(await site.post("totp/remove", { current_password }, { token: strong }), 204);
  await edge.signIn(account.credentials);
  assert.equal(await countRows(edge, "factors WHERE user_id = ?", account.id), 0);
});

test("moving to another app keeps the old one until the new one is confirmed", async () => {
  const account = await site.withTotp();
  const token = bodyOf(await tryCode(account, account.recoveryCodes[0])).access_token;
  const totp = URI.parse(bodyOf(await site.post("totp", { current_password }, { token })).uri);
  assertBadCredentials(await tryCode(account, site.code(totp)));
  bodyOf(await tryCode(account, await site.nextCode(account.totp)));
  bodyOf(await site.post("totp/confirm", { otp: site.code(totp) }, { token }));
  assertBadCredentials(await tryCode(account, await site.nextCode(account.totp)));
  bodyOf(await tryCode(account, site.code(totp)));
});

test("seeds outlive TOKEN_SECRET; without their FACTOR_SECRET only recovery codes open the account", async () => {
  const account = await site.withTotp();
  await site.with({ TOKEN_SECRET: newFactorSecret() }, async () =>
    bodyOf(await tryCode(account, await site.nextCode(account.totp))),
  );
  for (const FACTOR_SECRET of [newFactorSecret(), undefined]) {
    await site.with({ FACTOR_SECRET }, async () => {
      assertTokenError(await tryCode(account), 403, "mfa_required");
      assertRetryLater(await tryCode(account, await site.nextCode(account.totp)), 503);
      bodyOf(await tryCode(account, account.recoveryCodes.pop()));
    });
  }
});

test("a sealed seed is no good in another account's row", async () => {
  const [account, other] = [await site.withTotp(), await site.withTotp()];
  await edge.sql(
    "UPDATE factors SET secret = (SELECT secret FROM factors WHERE user_id = ? AND type = 'totp') WHERE user_id = ? AND type = 'totp'",
    other.id,
    account.id,
  );
  assertRetryLater(await tryCode(account, await site.nextCode(other.totp)), 503);
});
