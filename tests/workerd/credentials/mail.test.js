// How mail leaves, and how much of it.
import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { stripVTControlCharacters } from "node:util";
import { Log } from "miniflare";
import { Webhook } from "standardwebhooks";
import { bodyOf } from "../../support/client.js";
import { assertApiError, assertRetryLater } from "../../support/expect.js";
import { atOnce, countStatuses, edgeForTest } from "../../support/fixtures.js";
import { Management, PASSWORD, unique } from "../../support/management.js";
import { until } from "../../support/until.js";
import { alertOn } from "../../support/visitor.js";
import { NEW_PASSWORD, newAddress, siteForFile } from "../../support/credentials.js";

const site = await siteForFile({ SITE_NAME: "Ann & <Bo>" });
const { edge, root, mailbox } = site;
const newEmail = () => `${unique("person")}@example.test`;
const count = async (times, ask) =>
  (await site.mailsDuring(async () => assert.deepEqual(countStatuses(await atOnce(times, ask)), { 202: times })))
    .length;

// First, since the library holds the signature's time against the real clock.
test("the standardwebhooks library verifies the webhook, and only as it was sent", async () => {
  const { raw, headers } = await site.mailFor("sign-up", newEmail());
  const webhook = new Webhook(mailbox.settings.MAIL_WEBHOOK_SECRET);
  const mail = webhook.verify(raw, headers);
  assert.deepEqual(Object.keys(mail), ["kind", "to", "subject", "text", "html", "link", "token"]);
  assert.match(mail.subject, /Ann & <Bo>/);
  assert.match(mail.html, /Ann &amp; &lt;Bo&gt;/);
  assert.throws(() => webhook.verify(raw.replace("person", "another"), headers), /signature/);
});

test("a mail that is not taken is tried once more under the same id, and then logged without its link", async () => {
  mailbox.statuses.push(500, 500);
  const [first, second, ...more] = await site.mailsDuring(() => site.post("sign-up", { email: newEmail() }));
  assert.deepEqual([second.raw, second.headers["webhook-id"], more], [first.raw, first.headers["webhook-id"], []]);
  const line = await edge.logged({ event: "mail_failed" });
  assert.deepEqual([line.level, /sign_up.*500/.test(line.cause)], ["error", true]);
  assert.doesNotMatch(edge.output.join("\n"), /eal1_/);
});

test("a superuser can send a trial mail and learns why it failed; a redirect is not followed", async () => {
  const email = newEmail();
  const [mail] = await site.mailsDuring(async () => bodyOf(await root.send("POST", "mail", { email }), 204));
  assert.deepEqual([mail.kind, mail.to], ["trial", email]);
  mailbox.statuses.push(307);
  assert.equal(
    (await site.mailsDuring(async () => assertApiError(await root.send("POST", "mail", { email }), 502, /307/))).length,
    1,
  );
  const admin = await Management.signIn(edge, (await root.newAdmin()).credentials);
  bodyOf(await admin.send("POST", "mail", { email }), 403);
});

test("promise: A stranger can cause only a few mails to be sent.", async () => {
  const [one, other, address] = [newEmail(), newEmail(), newAddress()];
  assert.equal(await count(8, () => site.post("sign-up", { email: one }, { address })), 3);
  assert.equal(await count(12, (index) => site.post("sign-up", { email: index % 2 ? other : other.toUpperCase() })), 6);
  assert.equal(await count(12, (index) => site.post("sign-up", { email: `tagged+${index}@example.test` })), 6);

  const sender = site.visitor();
  let answers;
  const mails = await site.mailsDuring(
    async () =>
      (answers = await atOnce(24, () => site.post("sign-up", { email: newEmail() }, { address: sender.address }))),
  );
  assert.deepEqual([countStatuses(answers), mails.length], [{ 202: 20, 429: 4 }, 20]);
  assertRetryLater(await site.post("reset", { email: one }, { address: sender.address }), 429);
  assert.match(alertOn(await sender.submit(await sender.open("/security/ui/reset"), { email: one })), /Too many/);
  await site.wait(901);
  assert.equal(await count(1, () => site.post("sign-up", { email: other }, { address: sender.address })), 1);
});

test("one stranger cannot use up the resets of an account, and many leave its owner a link that works", async () => {
  const [{ identity: email }, address] = [await root.newUser(), newAddress()];
  await count(8, () => site.post("sign-up", { email }));
  await count(8, () => site.post("reset", { email }, { address }));
  await site.mailFor("reset", email);
  const [last] = await site.mailsDuring(() => atOnce(8, () => site.post("reset", { email })));
  await site.wait(840);
  assert.equal(await count(1, () => site.post("reset", { email })), 0);
  bodyOf(await site.post("confirm", { token: last.token, password: NEW_PASSWORD }), 204);
  await site.wait(61);
  await site.mailFor("reset", email);
});

test("Cloudflare's send_email binding takes the mail, with its text and its HTML", async (t) => {
  const worker = { email: { send_email: [{ name: "MAIL" }] } };
  const reports = [];
  const log = Object.assign(new Log(), { logWithLevel: (_, text) => reports.push(stripVTControlCharacters(text)) });
  const bound = await edgeForTest(t, { settings: { MAIL_FROM: "accounts@edge.test", SIGN_UP: "true" }, worker, log });
  const email = newEmail();
  bodyOf(await bound.call("/security/account/sign-up", { json: { email } }), 202);
  await bound.logged({ event: "mail_sent" });
  // Miniflare reports what the binding got, and the files in which it put the parts.
  const report = await until(() => /From:[^]*HTML:.*/.exec(reports.join("\n"))?.[0], "Miniflare's report");
  assert.match(report, new RegExp(`From: .*accounts@edge.test.*\nTo: ${email}\nSubject: Finish signing up`));
  const [text, html] = await Promise.all(
    ["Text", "HTML"].map((part) => readFile(new RegExp(`${part}: (.*)`).exec(report)[1], "utf8")),
  );
  const [token] = /eal1_[\w-]+/.exec(text);
  assert.ok(html.includes(token));
  bodyOf(await bound.call("/security/account/confirm", { json: { token, password: PASSWORD } }), 204);
});
