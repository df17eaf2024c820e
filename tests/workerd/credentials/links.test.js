// Sign-up, reset and a new address, each by a link in a mail.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN_CLIENT, bodyOf } from "../../support/client.js";
import { assertApiError, assertBadCredentials, assertEnded } from "../../support/expect.js";
import { atOnce, countRows, countStatuses } from "../../support/fixtures.js";
import { send } from "../../support/http.js";
import { PASSWORD, unique } from "../../support/management.js";
import { sequentialRoundTrips } from "../../support/probe.js";
import { alertOn, answerAtApp, App, assertPage, claimsOf, formOn } from "../../support/visitor.js";
import { isSignedIn, NEW_PASSWORD, newAddress, pathOf, siteForFile } from "../../support/credentials.js";

const site = await siteForFile();
const { edge, root } = site;
const newEmail = () => `${unique("person")}@example.test`;
const confirm = ({ token }, password = NEW_PASSWORD) => site.post("confirm", { token, password });
const assertDead = async (mail) => assertApiError(await confirm(mail), 400, /token/);
const follow = (visitor, page, text) =>
  visitor.open(new RegExp(`href="([^"]*)">${text}`).exec(page.text)[1].replaceAll("&amp;", "&"));

test("sign-up makes no account until the link is used, and then a plain user", async () => {
  const email = newEmail();
  const mail = await site.mailFor("sign-up", email);
  assert.deepEqual(
    [mail.kind, mail.to, mail.link],
    ["sign_up", email, `${edge.settings.ISSUER}/security/ui/confirm?token=${mail.token}`],
  );
  assert.ok(mail.text.includes(mail.link) && mail.html.includes(mail.link));
  assert.deepEqual(await root.all("users", { identity: email }), []);
  assertApiError(await confirm(mail, "short"), 400, /password/);
  assertApiError(await site.post("confirm", { token: mail.token }), 400, /password/);
  assertApiError(await site.post("confirm", { token: mail.token, password: PASSWORD, roles: ["admin"] }), 400, /roles/);
  bodyOf(await confirm(mail, PASSWORD), 204);
  const claims = claimsOf((await edge.signIn({ username: email, password: PASSWORD })).access_token);
  assert.deepEqual([claims.sub, claims.kind, claims.roles, claims.amr], [email, "user", ["user"], ["pwd"]]);
});

test("sign-up at a known address tells its owner, and brings no link", async () => {
  const [byIdentity, byEmail] = [
    await root.newUser(),
    await root.newUser({ identity: unique("name"), email: newEmail() }),
  ];
  for (const email of [byIdentity.identity.toUpperCase(), byEmail.email]) {
    const { kind, link, token, text } = await site.mailFor("sign-up", email);
    assert.deepEqual([kind, link, token, /eal1_/.test(text)], ["account_exists", undefined, undefined, false]);
  }
});

test("a sign-up link cannot set the password of an account that came meanwhile", async () => {
  const identity = newEmail();
  const mail = await site.mailFor("sign-up", identity);
  const { credentials } = await root.newUser({ identity });
  await assertDead(mail);
  await edge.signIn(credentials);
});

test("a sign-up link is dead once SIGN_UP is off", async () => {
  const mail = await site.mailFor("sign-up", newEmail());
  await site.with({ SIGN_UP: undefined }, () => assertDead(mail));
});

test("someone who signs up in the middle of the code flow ends up back in the app, with a verified address", async () => {
  const [app, visitor, email] = [await App.register(edge, root), site.visitor(), newEmail()];
  const { path, verifier } = app.request({ scope: "openid email" });
  const form = await follow(visitor, await visitor.open(path), "Create an account");
  const [mail] = await site.mailsDuring(async () =>
    assertPage(await visitor.submit(form, { email }), 200, /Check your mail/),
  );
  const { code, state } = answerAtApp(
    await visitor.submit(await visitor.open(pathOf(mail.link)), { password: PASSWORD }),
  );
  const { id_token } = bodyOf(
    await app.trade({ code, code_verifier: verifier, redirect_uri: "https://app.test/callback" }),
  );
  assert.deepEqual([state, claimsOf(id_token).email, claimsOf(id_token).email_verified], ["xyz", email, true]);
});

test("a reset sets the password, ends every session, lifts the throttle and tells the owner", async () => {
  const { identity, credentials, id } = await root.newUser();
  const tokens = await edge.signIn(credentials);
  for (let status = 400; status !== 429;) ({ status } = await edge.trySignIn({ ...credentials, password: "wrong" }));
  const mail = await site.mailFor("reset", identity);
  const notices = await site.mailsDuring(async () => bodyOf(await confirm(mail), 204));
  assert.deepEqual(
    [mail.kind, ...notices.map(({ kind, to }) => `${kind} ${to}`)],
    ["reset", `password_changed ${identity}`],
  );
  await assertEnded(edge, tokens);
  assertBadCredentials(await edge.trySignIn(credentials));
  await edge.signIn({ ...credentials, password: NEW_PASSWORD });
  assert.equal(await countRows(edge, "audit_events WHERE action = 'password_reset' AND target = ?", `user:${id}`), 1);
});

test("a reset goes to `email` if there is one, serves admins, and skips accounts that are not active", async () => {
  const admin = await root.newAdmin({ email: newEmail() });
  const pending = await root.newUser({ status: "pending" });
  assert.deepEqual(await site.mailsDuring(() => site.post("reset", { email: pending.identity })), []);
  assert.equal((await site.mailFor("reset", admin.identity)).to, admin.email);
  const mail = await site.mailFor("reset", admin.email.toUpperCase());
  assert.equal(mail.to, admin.email);
  const visitor = site.visitor();
  assertPage(
    await visitor.submit(await visitor.open(pathOf(mail.link)), { password: NEW_PASSWORD }),
    200,
    /Your account/,
  );
  assert.deepEqual([visitor.cookies.has("edge-auth-admin"), visitor.cookies.has("edge-auth-user")], [true, false]);
  await edge.signIn({ ...ADMIN_CLIENT, username: admin.identity, password: NEW_PASSWORD });
});

test("opening a link spends nothing, and neither does a form from elsewhere or a short password", async () => {
  const { identity } = await root.newUser();
  const [mail, visitor] = [await site.mailFor("reset", identity), site.visitor()];
  for (const method of ["HEAD", "GET"]) assertPage(await site.visitor().open(pathOf(mail.link), { method }), 200);
  const page = await visitor.open(pathOf(mail.link));
  assert.equal(page.headers.get("cache-control"), "no-store");
  assert.match(page.headers.get("referrer-policy"), /^(strict-origin|no-referrer)$/);
  assertPage(await site.visitor().submit(page, { password: NEW_PASSWORD }), 403);
  assert.match(alertOn(await visitor.submit(page, { password: "short" })), /password/);
  await visitor.submit(page, { password: NEW_PASSWORD });
  assert.ok(isSignedIn(visitor));
  assertPage(await visitor.open(pathOf(mail.link)), 400, /no longer works/);
});

test("promise: A link in a mail works once, within an hour.", async () => {
  for (const [path, email] of [
    ["sign-up", newEmail()],
    ["reset", (await root.newUser()).identity],
  ]) {
    const [mail, sibling] = [await site.mailFor(path, email), await site.mailFor(path, email)];
    const answers = await atOnce(20, (index) => confirm(mail, `${NEW_PASSWORD} ${index}`));
    assert.deepEqual(countStatuses(answers), { 204: 1, 400: 19 });
    await edge.signIn({
      username: email,
      password: `${NEW_PASSWORD} ${answers.findIndex(({ status }) => status === 204)}`,
    });
    await assertDead(sibling);
  }
  const [early, late] = [await site.mailFor("sign-up", newEmail()), await site.mailFor("sign-up", newEmail())];
  await site.wait(3540);
  bodyOf(await confirm(early), 204);
  await site.wait(61);
  await assertDead(late);
});

test("promise: A new password invalidates the links that were sent before it.", async () => {
  const changes = [
    ({ path }) => root.patch(path, { password: "set by an admin" }),
    ({ path }) =>
      root.patch(path, { password: "set by an admin" }).then(() => root.patch(path, { password: PASSWORD })),
    async (_, token) =>
      bodyOf(
        await site.post("password", { current_password: PASSWORD, new_password: "set by its owner" }, { token }),
        204,
      ),
  ];
  for (const changePassword of changes) {
    const account = await root.newUser();
    const token = (await edge.signIn(account.credentials)).access_token;
    const links = await site.mailsDuring(async () => {
      await site.post("reset", { email: account.identity });
      await site.post("email", { email: newEmail(), current_password: PASSWORD }, { token });
    });
    assert.equal(links.length, 2);
    await changePassword(account, token);
    for (const mail of links) await assertDead(mail);
  }
});

test("a reset link dies with its address, and with its account", async () => {
  for (const spoil of [
    (path) => root.patch(path, { email: newEmail() }),
    (path) => root.patch(path, { status: "pending" }),
    (path) => root.delete(path),
  ]) {
    const { identity, path } = await root.newUser();
    const mail = await site.mailFor("reset", identity);
    await spoil(path);
    await assertDead(mail);
  }
});

test("a new address counts once its link is used, and the old one is told", async () => {
  const [{ identity, credentials, path }, email] = [await root.newUser(), newEmail()];
  const token = (await edge.signIn(credentials)).access_token;
  assertApiError(await site.post("email", { email, current_password: "wrong" }, { token }), 400, /current_password/);
  const [mail] = await site.mailsDuring(async () =>
    bodyOf(await site.post("email", { email, current_password: PASSWORD }, { token }), 202),
  );
  assert.deepEqual([mail.kind, mail.to, (await root.get(path)).email], ["new_address", email, undefined]);
  const [notice] = await site.mailsDuring(async () => bodyOf(await confirm(mail), 204));
  assert.deepEqual([notice.kind, notice.to, (await root.get(path)).email], ["address_changed", identity, email]);
  // That link came with a password, which only a reset may set.
  await edge.signIn(credentials);
  assert.equal((await root.patch(path, { email: null })).email, undefined);
});

test("promise: No response reveals whether an email address has an account.", async () => {
  for (const path of ["sign-up", "reset"]) {
    const seen = [];
    for (const email of [
      (await root.newUser()).identity,
      (await root.newUser({ status: "pending" })).identity,
      newEmail(),
    ]) {
      await edge.probe.untilSettled();
      let answer;
      const calls = await edge.probe.callsDuring(async () => (answer = await site.post(path, { email })));
      const awaited = calls
        .filter((call) => call.beforeAnswer)
        .map((call) => call.statements.map(({ sql, rowsWritten }) => [sql, rowsWritten]));
      const visitor = site.visitor();
      const page = await visitor.submit(await visitor.open(`/security/ui/${path}`), { email });
      const json = [answer.status, answer.text, [...answer.headers.keys()]];
      seen.push({
        json,
        awaited,
        trips: sequentialRoundTrips(calls),
        page: [page.status, page.text.replace(email, "")],
      });
    }
    assert.deepEqual([seen[0].json[0], seen[0].trips, seen[0].page[0]], [202, 2, 200]);
    for (const other of seen) assert.deepEqual(other, seen[0]);
  }
});

test("the answer does not wait for the mail to be sent", async () => {
  const { identity } = await root.newUser();
  site.mailbox.statuses.push(500);
  const mails = await site.mailsDuring(async () => {
    bodyOf(await site.post("reset", { email: identity }), 202);
    assert.ok(
      site.mailbox.mails.filter(({ to }) => to === identity).length < 2,
      "the answer came before the second try",
    );
  });
  assert.equal(mails.length, 2);
});

test("a link is made from ISSUER, whatever host was asked", async () => {
  const headers = {
    host: "other.test",
    "x-forwarded-host": "other.test",
    "content-type": "application/json",
    "cf-connecting-ip": newAddress(),
  };
  const body = JSON.stringify({ email: newEmail() });
  const [mail] = await site.mailsDuring(() =>
    send(edge.url, "/security/account/sign-up", { method: "POST", headers, body }),
  );
  assert.ok(mail.link.startsWith(`${edge.settings.ISSUER}/`));
  assert.doesNotMatch(mail.raw, /other\.test/);
});

test("a link leads on only to this site", async () => {
  const visitor = site.visitor();
  const form = await visitor.open("/security/ui/sign-up");
  const [mail] = await site.mailsDuring(() => visitor.submit(form, { email: newEmail(), return_to: "//other.test/" }));
  const { action, fields } = formOn(await visitor.open(pathOf(mail.link)));
  assert.equal((await visitor.call(action, { form: { ...fields, password: PASSWORD } })).location, "/");
});

test("what is not one address is refused, and nothing is sent", async () => {
  const bad = [
    "",
    "name",
    "a@example.test, b@example.test",
    "a@example.test\r\nBcc: b@example.test",
    "A <a@example.test>",
    `${"a".repeat(400)}@example.test`,
    7,
    null,
  ];
  const mails = await site.mailsDuring(async () => {
    for (const email of bad) assertApiError(await site.post("sign-up", { email }), 400, /email/);
  });
  assert.deepEqual(mails, []);
  for (const token of ["eal1_", "x".repeat(5000), "' OR 1=1 --"]) await assertDead({ token });
});

test("promise: Storage and logs hold no usable link, seed or recovery code.", async () => {
  const { identity, totp, recoveryCodes, credentials } = await site.withTotp();
  const mail = await site.mailFor("reset", identity);
  await site.visitor().open(pathOf(mail.link));
  await edge.signIn({ ...credentials, otp: recoveryCodes[0] });
  const seed = Buffer.from(totp.secret.bytes);
  const secrets = [
    mail.token.slice(5),
    totp.secret.base32,
    ...["hex", "base64url"].map((form) => seed.toString(form)),
    ...recoveryCodes.flatMap((code) => [code, code.replaceAll("-", "")]),
  ];
  const tables = await edge.tables();
  const kept = JSON.stringify([tables, await edge.kvEntries(), edge.output]).toLowerCase();
  assert.deepEqual(
    secrets.filter((secret) => kept.includes(secret.toLowerCase())),
    [],
  );
  await assertDead({ token: tables.mail_links.find(({ address }) => address === identity).hash });
  assertBadCredentials(
    await edge.trySignIn({ ...credentials, otp: tables.factors.findLast(({ type }) => type === "recovery_code").id }),
  );
  assert.doesNotMatch(JSON.stringify(tables.mail_requests), /example/);
});

test("an address that folds into another person's gets no link", async () => {
  for (const email of ["ſam@example.test", "ceo@straße.test", "ﬁona@example.test"])
    bodyOf(await site.post("sign-up", { email }), 400);
  assert.equal((await site.mailFor("sign-up", "josé@example.test")).to, "josé@example.test");
});

test("a link for a new address ends when a factor is added, or every session", async () => {
  const endAll = (_, token) => site.edge.call("/security/account/sessions", { method: "DELETE", token });
  for (const [index, outdate] of [(account) => site.withTotp(account), endAll].entries()) {
    const account = await site.root.newUser();
    const token = (await site.edge.signIn(account.credentials)).access_token;
    const body = { email: `outdated-${index}@example.test`, current_password: account.credentials.password };
    const [mail] = await site.mailsDuring(() => site.post("email", body, { token }));
    await outdate(account, token);
    bodyOf(await site.post("confirm", { token: mail.token }), 400);
  }
});
