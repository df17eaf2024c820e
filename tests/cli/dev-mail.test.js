// Mail and second factors in one run of `dev`, while its files are edited. The tests go in order.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { URI } from "otpauth";
import { addMissingSecrets, readVars, updateVars } from "../../cli/local/vars-file.ts";
import { ADMIN, bodyOf, USER } from "../support/client.js";
import { startMailbox } from "../support/mailbox.js";
import { until } from "../support/until.js";
import { startDev } from "./dev-server.js";
import { Operator } from "./operator.js";

const operator = new Operator();
const varsFile = join(operator.folder, ".dev.vars");
const mailbox = await startMailbox();
let dev;

before(async () => {
  await operator.json(["init", "--preset", "dotkernel"]);
  dev = await startDev(operator);
  await until(() => dev.output().includes("Ctrl-C"), "the banner");
});

after(async () => {
  await Promise.all([dev?.stop(), mailbox.stop()]);
  operator.remove();
});

const set = (values) => dev.reloadedBy(() => updateVars(varsFile, values));
const post = (path, json, token) => dev.call(`/security/account/${path}`, { json, token });
const mailCheck = async () =>
  JSON.parse((await operator.run(["doctor", "--json", "--url", dev.url, "--mail", "ops@example.test"])).stdout).checks
    .mail;

async function printedToken(path, email) {
  const earlier = dev.output().length;
  bodyOf(await post(path, { email }), 202);
  const pattern = new RegExp(`Mail to ${email}, not sent[^]*?${dev.url}/security/ui/confirm\\?token=(\\S+)\\n`);
  return (await until(() => pattern.exec(dev.output().slice(earlier)), "the mail"))[1];
}

test("a site without sign-in pages or sign-up gets no mail, and doctor says so", async () => {
  assert.doesNotMatch(dev.output(), /mail +printed/);
  assert.equal((await post("reset", { email: USER.username })).status, 404);
  assert.match((await mailCheck()).messages[0], /not logged in/);
  await operator.logIn(dev.url);
  assert.deepEqual(await mailCheck(), { status: "problem", messages: ["Mail is off. Set MAIL_FROM or MAIL_WEBHOOK."] });
});

test("with SIGN_UP, a printed link makes an account", async () => {
  await set({ SIGN_UP: "true" });
  const [username, password] = ["ana@example.test", "a long password"];
  bodyOf(await post("confirm", { token: await printedToken("sign-up", username), password }), 204);
  await dev.signIn({ username, password });
});

test("a reset is printed with the sign-in pages, and in place of mail that only a deployed Worker can send", async () => {
  const off = { SIGN_UP: null, BROWSER_SIGN_IN: null, MAIL_FROM: null };
  for (const setting of [
    { BROWSER_SIGN_IN: "true" },
    { MAIL_FROM: "site@example.test" },
    { MAIL_WEBHOOK: mailbox.settings.MAIL_WEBHOOK },
  ]) {
    await set({ ...off, ...setting });
    assert.match(await printedToken("reset", USER.username), /^eal1_/);
  }
  assert.deepEqual(mailbox.mails, []);
});

test("a webhook with its secret gets doctor's trial mail, and its refusal is a problem", async () => {
  await set(mailbox.settings);
  assert.equal((await mailCheck()).status, "ok");
  assert.deepEqual(
    mailbox.mails.map(({ kind, to }) => [kind, to]),
    [["trial", "ops@example.test"]],
  );
  mailbox.statuses.push(403);
  const { status, messages } = await mailCheck();
  assert.equal(status, "problem");
  assert.match(messages[0], /MAIL_WEBHOOK answered 403/);
});

test("a new install has authenticator apps, and recover clears a superuser's", async () => {
  const { access_token: token } = await dev.signIn(ADMIN);
  const app = URI.parse(bodyOf(await post("totp", { current_password: ADMIN.password }, token)).uri);
  bodyOf(await post("totp/confirm", { otp: app.generate() }, token));
  assert.equal((await dev.trySignIn(ADMIN)).body.error, "mfa_required");
  await operator.json(["recover", "admin"], { input: "a new password\n" });
  await dev.signIn({ ...ADMIN, password: "a new password" });
});

test("only a new install is given FACTOR_SECRET, even one that brings its own key", () => {
  const getsIt = (...names) => {
    const file = join(operator.folder, operator.write("other.vars", names.map((name) => `${name}=mine\n`).join("")));
    addMissingSecrets(file);
    assert.equal(readFileSync(file, "utf8").match(/=mine$/gm)?.length ?? 0, names.length);
    return "FACTOR_SECRET" in readVars(file);
  };
  assert.deepEqual([getsIt(), getsIt("SIGNING_KEY")], [true, true]);
  assert.deepEqual(
    [getsIt("SIGNING_KEY", "TOKEN_SECRET", "ORIGIN_SECRET"), getsIt("SIGNING_KEY", "ORIGIN_SECRET")],
    [false, false],
  );
});
