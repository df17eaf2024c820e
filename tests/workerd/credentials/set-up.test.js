// What is on by which setting, what storage faults do, what is pruned, and what it all costs.
import assert from "node:assert/strict";
import { test } from "node:test";
import { optionsOn } from "../../support/authenticator.js";
import { bodyOf } from "../../support/client.js";
import { assertRetryLater, assertTokenError } from "../../support/expect.js";
import { countRows } from "../../support/fixtures.js";
import { PASSWORD, unique } from "../../support/management.js";
import { sequentialRoundTrips } from "../../support/probe.js";
import { assertPage } from "../../support/visitor.js";
import {
  ACCOUNT,
  change,
  isSignedIn,
  NEW_PASSWORD,
  pathOf,
  sendPasskey,
  SIGN_IN,
  siteForFile,
} from "../../support/credentials.js";

const site = await siteForFile();
const { edge, root } = site;
const OFF = {
  BROWSER_SIGN_IN: undefined,
  SIGN_UP: undefined,
  FACTOR_SECRET: undefined,
  MAIL_WEBHOOK: undefined,
  MAIL_WEBHOOK_SECRET: undefined,
};
const only = (...names) => ({
  ...Object.fromEntries(Object.entries(OFF).filter(([name]) => !names.includes(name))),
  ROUTES: [{ path: "/*", allow: ["guest"] }],
});
const MAIL = ["MAIL_WEBHOOK", "MAIL_WEBHOOK_SECRET"];

test("a route is served only when its feature is on", async () => {
  const byMail = ["account/reset", "account/confirm", "account/email", "admin/mail", "ui/confirm"];
  const byApp = ["account/totp", "account/totp/confirm", "account/totp/remove", "account/recovery-codes"];
  const paths = [...byMail, ...byApp, "account/sign-up", "ui/account"];
  const cases = [
    [[], []],
    [MAIL, byMail],
    [
      [...MAIL, "SIGN_UP"],
      [...byMail, "account/sign-up"],
    ],
    [["FACTOR_SECRET"], byApp],
  ];
  for (const [on, ours] of cases) {
    const served = [];
    await site.with(only(...on), async () => {
      for (const path of paths) {
        // As in the first release, an unknown page goes to the origin, and an unknown route of the API gets 404.
        const { status } = await edge.call(`/security/${path}`, { form: {} });
        if (status !== (path.startsWith("ui/") ? 200 : 404)) served.push(path);
      }
    });
    assert.deepEqual(served, ours, `with ${on}`);
  }
});

test("the pages offer only what is on", async () => {
  await site.with(only("BROWSER_SIGN_IN"), async () => {
    assert.doesNotMatch((await site.visitor().open(SIGN_IN)).text, /Forgot|Create an account/);
    for (const name of ["sign-up", "reset", "confirm"])
      assertPage(await site.visitor().open(`/security/ui/${name}`), 404);
    const browser = await site.browserOf(await root.newUser());
    const page = await browser.open(`${ACCOUNT}?add=totp`);
    assert.doesNotMatch(page.text, /Mail address|authenticator app/);
    assert.deepEqual(await site.mailsDuring(() => change(browser, page, "password", { password: NEW_PASSWORD })), []);
  });
});

test("a reset link works on a site that has no other page of ours", async () => {
  const { identity, credentials } = await root.newUser();
  await site.with(only(...MAIL), async () => {
    const visitor = site.visitor();
    const page = await visitor.open(pathOf((await site.mailFor("reset", identity)).link));
    assertPage(await visitor.submit(page, { password: NEW_PASSWORD }), 200, /password is set/);
    assert.ok(!isSignedIn(visitor));
  });
  await edge.signIn({ ...credentials, password: NEW_PASSWORD });
});

test("a setting that cannot work is named, and nothing is served", async () => {
  const cases = [
    ["SIGN_UP", only("SIGN_UP")],
    ["ISSUER", { ISSUER: undefined, MAIL_WEBHOOK: "https://mail.edge.test/" }],
    ["MAIL_WEBHOOK", { MAIL_WEBHOOK: "not a URL" }],
    ["MAIL_WEBHOOK_SECRET", { MAIL_WEBHOOK_SECRET: undefined }],
    ["MAIL_WEBHOOK_SECRET", { MAIL_WEBHOOK_SECRET: "whsec_c2hvcnQ=" }],
    ["MAIL_FROM", { MAIL_WEBHOOK: undefined, MAIL_FROM: "accounts@edge.test" }],
    ["FACTOR_SECRET", { FACTOR_SECRET: "short" }],
    ["REQUIRE_SECOND_FACTOR", { REQUIRE_SECOND_FACTOR: "true" }],
    ["REQUIRE_SECOND_FACTOR", { ...only(), REQUIRE_SECOND_FACTOR: ["admin"] }],
  ];
  for (const [name, settings] of cases) {
    edge.logs.length = 0;
    bodyOf(await site.with(settings, () => edge.call("/")), 500);
    assert.match((await edge.logged({ event: "bad_setting" })).cause, new RegExp(`^${name}\\b`));
  }
});

/** Fails each D1 call of a request in turn, until it needs no more. `prepare` gives the request. */
async function failEachCall(prepare, success, afterFault) {
  for (let skip = 0; ; skip++) {
    const request = await prepare();
    await edge.probe.untilSettled();
    await edge.probe.reset();
    await edge.probe.inject({ on: "d1", skip, effect: "error" });
    const answer = await request();
    await edge.probe.untilSettled();
    const wasHit = (await edge.probe.calls()).some((call) => call.fault && call.beforeAnswer);
    await edge.probe.reset();
    if (!wasHit) return assert.deepEqual([answer.status, skip > 0], [success, true]);
    assertRetryLater(answer, 503);
    await afterFault?.(request);
  }
}

test("promise: D1 fails during a sign-up, a reset or a second-factor check", async () => {
  const email = () => `${unique("person")}@example.test`;
  const again = (status) => async (request) => assert.equal((await request()).status, status);
  await failEachCall(() => () => site.post("sign-up", { email: email() }), 202);
  for (const mailOf of [
    () => site.mailFor("sign-up", email()),
    async () => site.mailFor("reset", (await root.newUser()).identity),
  ]) {
    await failEachCall(
      () =>
        mailOf().then(
          ({ token }) =>
            () =>
              site.post("confirm", { token, password: NEW_PASSWORD }),
        ),
      204,
      again(204),
    );
  }
  const account = await site.withTotp();
  await failEachCall(
    () => site.nextCode(account.totp).then((otp) => () => edge.trySignIn({ ...account.credentials, otp })),
    200,
    again(200),
  );
  const { passkey, credentials, recoveryCodes } = await site.withPasskey();
  await failEachCall(
    async () => {
      const [visitor, otp] = [site.visitor(), recoveryCodes.pop()];
      const step = await visitor.signIn(credentials);
      return () => visitor.submit(step, { otp });
    },
    200,
    again(200),
  );
  await failEachCall(
    async () => {
      const visitor = site.visitor();
      const page = await visitor.open(SIGN_IN);
      const answer = passkey.get(optionsOn(page));
      return () => sendPasskey(visitor, page, answer);
    },
    200,
    again(200),
  );
});

test("a link that cannot be stored gives 503 for any address, is not mailed, and is not counted", async (t) => {
  t.after(() => edge.probe.reset());
  const [{ identity }, address] = [await root.newUser(), "192.0.2.77"];
  for (const after of [false, true]) {
    await edge.probe.inject({ on: "d1", sql: "INSERT INTO mail_links", effect: "error", after });
    for (const [path, email] of [
      ["sign-up", "unstored@example.test"],
      ["reset", "nobody@example.test"],
      ...Array(3).fill(["reset", identity]),
    ]) {
      assert.deepEqual(
        await site.mailsDuring(async () => assertRetryLater(await site.post(path, { email }, { address }), 503)),
        [],
      );
    }
    await edge.probe.heal();
  }
  assert.equal((await site.mailsDuring(() => site.post("reset", { email: identity }, { address }))).length, 1);
});

test("a sign-in without a factor takes three round trips, as with everything off, and a code adds two", async () => {
  const trips = async (credentials) =>
    sequentialRoundTrips(await edge.probe.callsDuring(() => edge.signIn(credentials)));
  const [plain, { credentials, totp }] = [await root.newUser(), await site.withTotp()];
  const counts = [
    await site.with(only(), () => trips(plain.credentials)),
    await trips(plain.credentials),
    await trips({ ...credentials, otp: await site.nextCode(totp) }),
  ];
  assert.deepEqual(counts, [3, 3, 5]);
  assert.deepEqual(await edge.probe.callsDuring(() => site.visitor().open(SIGN_IN)), []);
});

test("the cron prunes links, requests, offers and challenges once they have expired, and no factor", async () => {
  const [{ credentials, identity, recoveryCodes }, other] = [await site.withPasskey(), await site.withTotp()];
  const token = (await edge.signIn({ ...credentials, otp: recoveryCodes[0] })).access_token;
  bodyOf(await site.post("totp", { current_password: PASSWORD }, { token }));
  await site.mailFor("reset", identity);
  const passing = ["mail_links", "mail_requests", "spent_challenges", "factors WHERE type = 'pending_totp'"];
  const areThere = () => Promise.all(passing.map(async (rows) => (await countRows(edge, rows)) > 0));
  const lasting = await countRows(edge, "factors WHERE type <> 'pending_totp'");
  await edge.cron();
  assert.deepEqual(await areThere(), [true, true, true, true]);
  await site.wait(3601);
  await edge.cron();
  assert.deepEqual(await areThere(), [false, false, false, false]);
  assert.equal(await countRows(edge, "factors"), lasting);
  assertTokenError(await edge.trySignIn(other.credentials), 403, "mfa_required");
});
