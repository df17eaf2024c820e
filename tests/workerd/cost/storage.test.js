// Work in D1 and mails that strangers can cause stay bounded, however much is stored.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf, USER } from "../../support/client.js";
import { assertRetryLater } from "../../support/expect.js";
import { countRows, withNumbers } from "../../support/fixtures.js";
import { unique } from "../../support/management.js";
import { CALLBACK, formOn } from "../../support/visitor.js";
import { ACCOUNT, change, newAddress, siteForFile } from "../../support/credentials.js";

const site = await siteForFile({ CLIENT_REGISTRATION: ["dynamic"], RESOURCES: [{ path: "/mcp" }] });
const { edge, root } = site;

async function statementsDuring(action) {
  await edge.probe.reset();
  return (await edge.probe.callsDuring(action)).flatMap((call) => call.statements ?? []);
}
const sum = (statements, name) => statements.reduce((total, statement) => total + (statement[name] ?? 0), 0);

test("one cron run deletes what seven networks can write before the next, and reads in proportion", async () => {
  const backlog = 7 * 600 * 15;
  await edge.sql(
    `${withNumbers(backlog)} INSERT INTO sign_in_attempts SELECT n, 'user:' || n, 'network', 1, n FROM numbers`,
  );
  const statements = await statementsDuring(() => edge.cron());
  assert.equal(await countRows(edge, "sign_in_attempts"), 0);
  // D1 counts a row again for each index and each step of a statement that touches it.
  assert.ok(sum(statements, "rowsRead") <= 6 * backlog, `${sum(statements, "rowsRead")} rows read`);
  assert.ok(
    statements.every(({ rowsRead }) => rowsRead <= 12_500),
    `${Math.max(...statements.map(({ rowsRead }) => rowsRead))} rows in one statement`,
  );
});

test("a cron run does not read every live failure for the sake of one that has expired", async () => {
  await edge.sql(
    `${withNumbers(20_000)} INSERT INTO sign_in_attempts SELECT n, 'user:' || n, 'network', 1, iif(n = 1, 1, unixepoch() + 900) FROM numbers`,
  );
  assert.ok(sum(await statementsDuring(() => edge.cron()), "rowsRead") < 200);
});

test("a registration reads few rows, however many clients wait for their first use", async () => {
  await edge.sql(`${withNumbers(4900)} INSERT INTO oauth_clients (id, uid, secret_hash, third_party, registration, registered_from, expires_at, created_at, updated_at)
    SELECT 'filler-' || n, '', '', 1, 'dynamic', n, unixepoch() + 86000, unixepoch(), 0 FROM numbers`);
  const statements = await statementsDuring(async () =>
    bodyOf(await edge.call("/oauth/register", { json: { redirect_uris: [CALLBACK] } }), 201),
  );
  assert.ok(sum(statements, "rowsRead") < 50);
});

test("withdrawing a consent that was never given writes nothing", async () => {
  const browser = await site.browserOf(await root.newUser());
  const { fields } = formOn(await browser.open(ACCOUNT));
  const statements = await statementsDuring(() =>
    browser.open(ACCOUNT, { form: { ...fields, change: "disconnect", id: "no-such-app" } }),
  );
  assert.equal(sum(statements, "rowsWritten"), 0);
  assert.equal(await countRows(edge, `audit_events WHERE action = 'consent_withdrawn'`), 0);
});

test("sign-up mails have a daily limit for one network and for the site, which leaves resets alone", async () => {
  await site.wait(86_400 - (Math.floor(Date.now() / 1000) % 86_400) + 60);
  const signUp = (address) => site.post("sign-up", { email: `${unique("stranger")}@example.test` }, { address });
  await site.with({ SIGN_UP_MAILS_PER_DAY: "10" }, async () => {
    const mails = await site.mailsDuring(async () => {
      for (const address of Array.from({ length: 5 }, newAddress)) {
        for (const _ of [1, 2]) bodyOf(await signUp(address), 202);
        await site.wait(1000);
        assertRetryLater(await signUp(address), 429);
      }
      assertRetryLater(await signUp(newAddress()), 429);
    });
    assert.equal(mails.length, 10);
    await edge.logged({ event: "mail_limit_reached" });
    assert.equal((await site.mailFor("reset", USER.username)).kind, "reset");
    await site.wait(86_400);
    bodyOf(await signUp(newAddress()), 202);
  });
});

test("an account gets at most 50 notices of one kind a day", async () => {
  const browser = await site.browserOf(await site.withTotp({ credentials: USER, path: "users" }));
  const page = await browser.open(ACCOUNT);
  const mails = await site.mailsDuring(async () => {
    for (let count = 0; count < 55; count++) await change(browser, page, "recovery_codes");
    await change(browser, page, "password", { password: "a new password" });
  });
  assert.deepEqual([mails.length, mails.at(-1).kind], [51, "password_changed"]);
});
