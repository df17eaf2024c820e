// One person's account in Chromium, from sign-up to a lost phone. The tests go in order, and review each page.
import assert from "node:assert/strict";
import { test } from "node:test";
import { alertText, chromiumForFile, fillIn, heading, navigate, press, signIn } from "../support/chromium.js";
import { passkeyDevice, scan } from "../support/devices.js";
import { reviewPage } from "../support/page-review.js";
import { ACCOUNT, NEW_PASSWORD, siteForFile } from "../support/credentials.js";

const [site, browser] = await Promise.all([
  siteForFile({ ISSUER: undefined, SITE_NAME: "Alpine Supply" }),
  chromiumForFile(),
]);
const { url } = site.edge;
const page = await browser.newPage();
const device = await passkeyDevice(page);
const person = { username: "ana@example.test", password: "a long password" };
let app, recoveryCodes;

async function see(title, name = title) {
  assert.equal(await heading(page), title);
  await reviewPage(page, name);
}

/** Asks for a link on the page that is open, and follows the button in the mail. */
async function followMail() {
  const [mail] = await site.mailsDuring(() => fillIn(page, "Email", person.username, "Send the link"));
  await see("Check your mail", `check your mail for ${mail.kind}`);
  await page.goto("about:blank");
  await page.setContent(mail.html);
  await navigate(page, () => page.getByRole("link").click());
  return mail;
}

async function signOut() {
  await page.goto(`${url}/security/ui/sign-out`);
  await press(page, "Sign out");
}

async function givePassword() {
  await signOut();
  await page.goto(`${url}/site/vault`);
  await signIn(page, person);
}

/** How the person signed in, as the origin was told. */
async function methods() {
  await page.waitForURL(`${url}/site/vault`);
  const { headers } = site.edge.origin.requests.findLast((request) => request.url === "/site/vault");
  assert.equal(headers["x-auth-identity"], person.username);
  return JSON.parse(Buffer.from(headers["x-auth-assertion"].split(".")[1], "base64url")).amr;
}

test("a person signs up from the mail, and the link is then spent", async () => {
  await page.goto(url + ACCOUNT);
  await see("Sign in", "sign-in with every way in");
  await press(page, "Create an account");
  await see("Create an account");
  const { link } = await followMail();
  await see("Choose a password");
  await fillIn(page, "Password", person.password, "Create the account");
  await see("Your account", "a new account");
  await page.goto(link);
  await see("This link no longer works");
});

test("they scan the QR code, also on a narrow dark screen, and get recovery codes", async () => {
  await page.goto(url + ACCOUNT);
  await press(page, "Add an authenticator app");
  await see("Add an authenticator app");
  await page.emulateMedia({ colorScheme: "light" });
  app = await scan(page);
  assert.deepEqual([app.issuer, app.label], ["Alpine Supply", person.username]);
  assert.equal((await page.locator("code").textContent()).replaceAll(" ", ""), app.secret.base32);

  assert.equal(await fillIn(page, "The code that the app shows", site.code(app, 9), "Add the app"), 400);
  await see("Add an authenticator app", "add an app with a wrong code");
  await Promise.all([page.setViewportSize({ width: 320, height: 640 }), page.emulateMedia({ colorScheme: "dark" })]);
  assert.equal((await scan(page)).toString(), app.toString());
  await fillIn(page, "The code that the app shows", site.code(app), "Add the app");
  await see("Save your recovery codes");
  recoveryCodes = await page.getByRole("listitem").allTextContents();
  assert.equal(recoveryCodes.length, 10);
  await press(page, "I have saved them");
});

test("they add a passkey, and are told that one device holds only one", async () => {
  await device.touching(() => press(page, "Add a passkey"));
  assert.deepEqual(
    (await device.passkeys()).map(({ rpId, isResidentCredential }) => [rpId, isResidentCredential]),
    [["localhost", true]],
  );
  await device.touching(async () => {
    await page.getByRole("button", { name: "Add a passkey" }).click();
    assert.match(await alertText(page), /already has a passkey/);
  });
  await see("Your account", "an account with factors");
});

test("they sign in with the password and the app's code", async () => {
  await givePassword();
  await see("One more step");
  assert.equal(await fillIn(page, "Code", site.code(app, 9), "Continue"), 400);
  await see("One more step", "one more step with a wrong code");
  await fillIn(page, "Code", await site.nextCode(app), "Continue");
  assert.deepEqual(await methods(), ["pwd", "otp", "mfa"]);
});

test("they sign in with the password and the passkey", async () => {
  await givePassword();
  await device.touching(() => press(page, "Use a passkey"));
  assert.deepEqual(await methods(), ["pwd", "hwk", "mfa"]);
});

test("the passkey alone signs them in, from autofill", async () => {
  await signOut();
  await device.touching(async () => {
    await page.goto(`${url}/site/vault`, { waitUntil: "commit" });
    assert.deepEqual(await methods(), ["hwk", "mfa"]);
  });
});

test("and from its button, in a browser without that autofill", async () => {
  await signOut();
  await page.addInitScript(
    () => globalThis.PublicKeyCredential && (PublicKeyCredential.isConditionalMediationAvailable = undefined),
  );
  await page.goto(`${url}/site/vault`);
  await device.touching(() => press(page, "Use a passkey"));
  assert.deepEqual(await methods(), ["hwk", "mfa"]);
});

test("they reset the password, which still leaves the second step, and use a recovery code once", async () => {
  await signOut();
  await page.goto(`${url}/site/vault`);
  await press(page, "Forgot your password?");
  await see("Reset your password");
  await followMail();
  await see("Choose a new password");
  await fillIn(page, "Password", NEW_PASSWORD, "Set the password");
  assert.equal(await heading(page), "One more step");
  await fillIn(page, "Code", recoveryCodes[0], "Continue");
  assert.deepEqual(await methods(), ["pwd", "otp", "mfa"]);

  await givePassword();
  assert.match(await alertText(page), /do not match/);
  await signIn(page, { ...person, password: NEW_PASSWORD });
  assert.equal(await fillIn(page, "Code", recoveryCodes[0], "Continue"), 400);
});
