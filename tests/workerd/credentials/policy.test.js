// Who must show a second factor, and that nothing goes round one.
import assert from "node:assert/strict";
import { test } from "node:test";
import { URI } from "otpauth";
import { optionsOn, Passkey } from "../../support/authenticator.js";
import { bodyOf } from "../../support/client.js";
import { assertApiError, assertEnded, assertPasses, assertTokenError } from "../../support/expect.js";
import { countRows } from "../../support/fixtures.js";
import { Management, PASSWORD } from "../../support/management.js";
import { answerAtApp, App, assertPage, CALLBACK, claimsOf, formOn } from "../../support/visitor.js";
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

const site = await siteForFile({ REQUIRE_SECOND_FACTOR: ["editor"] });
const { edge, root } = site;
await root.create("roles", { name: "editor", kind: "user" });
await root.create("roles", { name: "robot", kind: "client" });
const app = await App.register(edge, root);
const newEditor = () => root.newUser({ roles: ["user", "editor"] });
const current_password = PASSWORD;

function assertWantsFactor(answer) {
  bodyOf(answer, 401);
  assert.match(answer.headers.get("www-authenticate"), /error="insufficient_user_authentication".*acr_values="mfa"/);
}

function assertAsksForFactor(visitor, page) {
  assertPage(page, 200, /One more step/);
  assert.ok(!isSignedIn(visitor));
}

test("promise: No grant, page or password reset bypasses a second factor.", async () => {
  for (const account of [await site.withTotp(), await site.withPasskey()]) {
    const { credentials, identity, id } = account;
    const sessions = () => countRows(edge, "login_sessions WHERE account_id = ?", id);
    const before = await sessions();
    for (const path of ["/security/generate-token", "/oauth/token"]) {
      for (const otp of [undefined, ""]) {
        const answer = await edge.call(path, { form: { grant_type: "password", ...credentials, otp } });
        assert.deepEqual([bodyOf(answer, 403).error, /eat1_/.test(answer.text)], ["mfa_required", false]);
      }
    }
    const visitor = site.visitor();
    const step = await visitor.signIn(credentials, app.request().path);
    assertAsksForFactor(visitor, step);
    assert.equal(answerAtApp(await visitor.open(app.request({ prompt: "none" }).path)).error, "login_required");

    // The half-done sign-in is no token, no cookie, and no leave to add a factor.
    const { ticket } = formOn(step).fields;
    for (const path of ["totp", "totp/confirm"])
      bodyOf(await site.post(path, { current_password, otp: "123456" }, { token: ticket }), 401);
    bodyOf(await edge.call("/users/1", { token: ticket }), 401);
    bodyOf(await edge.call("/site/a", { headers: { cookie: `edge-auth-user=${ticket}` } }), 401);
    assertPage(await visitor.submit(step, { otp: "" }), 400);
    assert.equal(await sessions(), before);

    const page = await visitor.open(pathOf((await site.mailFor("reset", identity)).link));
    assertAsksForFactor(visitor, await visitor.submit(page, { password: NEW_PASSWORD }));
    assertTokenError(await edge.trySignIn({ ...credentials, password: NEW_PASSWORD }), 403, "mfa_required");
    await root.patch(account.path, { password: PASSWORD });
    assertTokenError(await edge.trySignIn(credentials), 403, "mfa_required");
    // What the old password began has ended with it.
    assertPage(await visitor.submit(step, { otp: account.recoveryCodes[0] }), 403);
  }
});

test("an enrolment that was begun on the password alone cannot end once the account has a factor", async () => {
  const [account, stranger] = [await newEditor(), site.visitor()];
  const offer = await stranger.signIn(account.credentials);
  const token = bodyOf(await edge.trySignIn(account.credentials), 403).enrollment_token;
  const pending = URI.parse(bodyOf(await site.post("totp", { current_password }, { token })).uri);
  const owner = site.visitor();
  const page = await owner.signIn(account.credentials);
  await sendPasskey(owner, page, new Passkey(edge.url).create(optionsOn(page)));

  assertPage(await stranger.submit(offer, { otp: site.code(totpOn(offer)) }), 400);
  assertPage(await sendPasskey(stranger, offer, new Passkey(edge.url).create(optionsOn(offer))), 400);
  bodyOf(await site.post("totp/confirm", { otp: site.code(pending) }, { token }), 401);
  assert.deepEqual(
    [isSignedIn(stranger), await countRows(edge, "factors WHERE user_id = ? AND type <> 'recovery_code'", account.id)],
    [false, 1],
  );
});

test("a browser from before the factor stays signed in, and shows it before any app or change", async () => {
  const plain = await root.newUser();
  const browser = await site.browserOf(plain);
  const page = await browser.open(ACCOUNT);
  const account = await site.withTotp(plain);
  bodyOf(await browser.open("/site/a"));
  for (const path of [ACCOUNT, app.request().path]) assertPage(await browser.open(path), 200, /One more step/);
  assertPage(await change(browser, page, "password", { password: NEW_PASSWORD }), 200, /One more step/);
  assertPage(await sendPasskey(browser, page, new Passkey(edge.url).create(optionsOn(page))), 200, /One more step/);
  await edge.signIn({ ...account.credentials, otp: account.recoveryCodes[0] });
});

test("promise: A second_factor rule admits only a session that used a second factor.", async () => {
  const account = await site.withTotp();
  const robot = await root.newClient({ client_credentials: true, roles: ["robot"] });
  for (const token of [account.earlier.access_token, await edge.machineToken(robot.credentials)]) {
    await assertPasses(edge, token);
    for (const path of ["/vault", "/%76ault", "/a/..%2Fvault"]) assertWantsFactor(await edge.call(path, { token }));
  }
  await assertPasses(
    edge,
    (await edge.signIn({ ...account.credentials, otp: account.recoveryCodes[0] })).access_token,
    "/vault",
  );
  // A code that the account has no use for proves nothing.
  assertWantsFactor(await edge.call("/vault", { token: (await edge.signIn({ otp: "123456" })).access_token }));
});

test("a second_factor rule has a browser step up, without its password", async () => {
  const plain = await root.newUser();
  const browser = await site.browserOf(plain);
  const { totp } = await site.withTotp(plain);
  assertWantsFactor(await browser.call("/site/vault"));
  const step = await browser.open("/site/vault?tab=2");
  assert.equal(bodyOf(await browser.submit(step, { otp: await site.nextCode(totp) })).url, "/site/vault?tab=2");
});

test("it leads a browser without a factor to add one, after the password if the sign-in is old", async () => {
  const account = await root.newUser();
  const browser = await site.browserOf(account);
  assertPage(await browser.open("/site/vault"), 200, /Add a second factor/);
  await site.wait(901);
  const again = await browser.open("/site/vault");
  assert.equal(formOn(again).fields.username, account.identity);
  const offer = await browser.submit(again, { password: PASSWORD });
  assertPage(await browser.submit(offer, { otp: site.code(totpOn(offer)) }), 200, /href="\/site\/vault">I have saved/);
  bodyOf(await browser.open("/site/vault"));
});

test("an app asks for a second factor with acr_values", async () => {
  const browser = await site.browserOf(await root.newUser());
  assert.ok(answerAtApp(await browser.open(app.request({ acr_values: "mfa", prompt: "none" }).path)).error);
  const offer = await browser.open(app.request({ acr_values: "mfa" }).path);
  await browser.submit(offer, { otp: site.code(totpOn(offer)) });
  const tokens = await app.tokens(browser, { acr_values: "mfa" });
  assert.equal(claimsOf(tokens.id_token).acr, "mfa");
  await assertPasses(edge, bodyOf(await app.refresh(tokens)).access_token, "/vault");
});

test("promise: An account with a role in REQUIRE_SECOND_FACTOR gets no access with a password alone.", async () => {
  const account = await newEditor();
  const [tokens, browser, grant] = await site.with({ REQUIRE_SECOND_FACTOR: undefined }, async () => {
    const visitor = await site.browserOf(account);
    return [await edge.signIn(account.credentials), visitor, await app.grant(visitor)];
  });
  assertWantsFactor(await edge.call("/users/1", { token: tokens.access_token }));
  assertWantsFactor(await browser.call("/site/a"));
  assert.equal(bodyOf(await edge.call("/", { token: tokens.access_token })).headers["x-auth-kind"], "guest");
  bodyOf(await edge.tryRefresh(tokens.refresh_token), 401);
  assertTokenError(await app.trade({ ...grant, redirect_uri: CALLBACK }), 400, "invalid_grant");
  assertPage(await browser.open(app.request().path), 200, /Add a second factor/);
  await site.with({ REQUIRE_SECOND_FACTOR: ["admin"] }, async () => assertWantsFactor(await root.send("GET", "users")));

  const refused = await edge.trySignIn(account.credentials);
  assertTokenError(refused, 403, "mfa_enrollment_required");
  const token = refused.body.enrollment_token;
  for (const path of ["/users/1", "/security/account", "/oauth/userinfo"])
    bodyOf(await edge.call(path, { token }), 401);
  for (const path of ["password", "email", "totp/remove"])
    bodyOf(
      await site.post(path, { current_password, new_password: NEW_PASSWORD, email: "a@example.test" }, { token }),
      401,
    );
  const totp = URI.parse(bodyOf(await site.post("totp", { current_password }, { token })).uri);
  bodyOf(await site.post("totp/confirm", { otp: site.code(totp) }, { token }));
  await assertPasses(
    edge,
    (await edge.signIn({ ...account.credentials, otp: await site.nextCode(totp) })).access_token,
  );
});

test("the pages lead such an account to enrol, and it cannot remove its last factor", async () => {
  const [account, visitor] = [await newEditor(), site.visitor()];
  const offer = await visitor.signIn(account.credentials, "/site/a");
  const again = await visitor.submit(offer, { otp: site.code(totpOn(offer), 5) });
  assert.deepEqual(
    [again.status, totpOn(again).secret.base32, isSignedIn(visitor)],
    [400, totpOn(offer).secret.base32, false],
  );
  const [otp] = recoveryCodesOn(await visitor.submit(again, { otp: site.code(totpOn(offer)) }));
  bodyOf(await visitor.open("/site/a"));
  assertPage(await change(visitor, await visitor.open(ACCOUNT), "remove_factor"), 409, /must have a second factor/);
  const token = (await edge.signIn({ ...account.credentials, otp })).access_token;
  assertApiError(await site.post("totp/remove", { current_password }, { token }), 409);
});

test("clearing factors ends the sessions, is audited and tells the owner", async () => {
  const account = await site.withTotp();
  const tokens = await edge.signIn({ ...account.credentials, otp: account.recoveryCodes[0] });
  const [mail] = await site.mailsDuring(() => root.delete(`${account.path}/factors`));
  assert.deepEqual([mail.kind, mail.to], ["factors_cleared", account.identity]);
  await assertEnded(edge, tokens);
  await edge.signIn(account.credentials);
  assert.equal(await countRows(edge, "factors WHERE user_id = ?", account.id), 0);
  assert.equal(
    await countRows(edge, "audit_events WHERE action = 'factors_cleared' AND target = ?", `user:${account.id}`),
    1,
  );
});

test("only who may manage an account clears its factors", async () => {
  const [user, admin, superuser] = [
    await site.withTotp(),
    await site.withTotp(root.newAdmin()),
    await site.withTotp(root.newAdmin({ roles: ["superuser"] })),
  ];
  const machine = async (fields) =>
    new Management(
      edge,
      await edge.machineToken((await root.newClient({ client_credentials: true, ...fields })).credentials),
    );
  const callers = [
    [await Management.signIn(edge, (await root.newUser()).credentials), [403, 403, 403]],
    [await Management.signIn(edge, (await root.newAdmin()).credentials), [204, 403, 403]],
    [await machine({ manage_users: true }), [204, 403, 403]],
    [await machine({ manage_admins: true }), [403, 204, 403]],
    [root, [204, 204, 204]],
  ];
  for (const [caller, wanted] of callers) {
    const statuses = [];
    for (const { path } of [user, admin, superuser])
      statuses.push((await caller.send("DELETE", `${path}/factors`)).status);
    assert.deepEqual(statuses, wanted);
  }
});

test("a session from before the factor needs a code to change the password", async () => {
  const { earlier, recoveryCodes } = await site.withTotp();
  const [token, otp] = [earlier.access_token, recoveryCodes[0]];
  const body = { current_password, new_password: NEW_PASSWORD };
  assertWantsFactor(await site.post("password", body, { token }));
  assertApiError(await site.post("password", { ...body, otp: "aaaa-aaaa-aaaa-aaaa" }, { token }), 400, /otp/);
  assert.equal((await site.post("password", { ...body, otp }, { token })).status, 204);
});

test("a session from before the factor cannot manage, and so cannot clear it", async () => {
  const { earlier, path, credentials, recoveryCodes } = await site.withTotp(
    await root.newAdmin({ roles: ["superuser"] }),
  );
  const clear = ({ access_token }) =>
    edge.call(`/security/admin/${path}/factors`, { method: "DELETE", token: access_token });
  assertWantsFactor(await clear(earlier));
  assert.equal((await clear(await edge.signIn({ ...credentials, otp: recoveryCodes[0] }))).status, 204);
});
