// The other pages of sign-up and second factors, and each mail, as Chromium shows them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { chromiumForFile, fillIn, heading, newTab, press, signIn } from "../support/chromium.js";
import { bodyOf } from "../support/client.js";
import { passkeyDevice, scan } from "../support/devices.js";
import { reviewPage } from "../support/page-review.js";
import { otherSite } from "../support/plain-site.js";
import { App, claimsOf } from "../support/visitor.js";
import { ACCOUNT, NEW_PASSWORD, siteForFile } from "../support/credentials.js";

const SETTINGS = {
  ISSUER: undefined,
  SITE_NAME: "Alpine Supply",
  SITE_COLOR: "#0b7a5c",
  REQUIRE_SECOND_FACTOR: ["treasurer"],
};
const [site, elsewhere, browser] = await Promise.all([siteForFile(SETTINGS), otherSite(), chromiumForFile()]);
const { edge, root } = site;
await root.create("roles", { name: "treasurer", kind: "user" });

async function see(page, title, name) {
  assert.equal(await heading(page), title);
  await reviewPage(page, name);
}

async function signedIn(t, { credentials }, options) {
  const page = await newTab(t, browser, options);
  await page.goto(edge.url + ACCOUNT);
  await signIn(page, credentials);
  return page;
}

test("sign-up in the middle of the code flow ends back in the app, in a new tab and without JavaScript", async (t) => {
  const redirect_uri = `${elsewhere.sameSite}/callback`;
  const app = await App.register(edge, root, { public: true, redirect_uris: [redirect_uri] });
  const { path, verifier } = app.request({ redirect_uri, scope: "openid email" });
  const page = await newTab(t, browser, { javaScriptEnabled: false });
  await page.goto(edge.url + path);
  await press(page, "Create an account");
  const [{ link }] = await site.mailsDuring(() => fillIn(page, "Email", "bo@example.test", "Send the link"));
  const tab = await page.context().newPage();
  await tab.goto(link);
  await fillIn(tab, "Password", NEW_PASSWORD, "Create the account");

  const { origin, pathname, searchParams } = new URL(tab.url());
  assert.deepEqual([origin + pathname, searchParams.get("state")], [redirect_uri, "xyz"]);
  const { id_token } = bodyOf(
    await app.trade({ code: searchParams.get("code"), code_verifier: verifier, redirect_uri }),
  );
  assert.deepEqual([claimsOf(id_token).email, claimsOf(id_token).email_verified], ["bo@example.test", true]);
});

test("a role that must have a factor is led to add an app, even under a long name", async (t) => {
  const account = await root.newUser({
    roles: ["user", "treasurer"],
    identity: `${"w".repeat(60)}@${"m".repeat(60)}.example.test`,
  });
  const page = await signedIn(t, account);
  await see(page, "Add a second factor", "enrolment");
  await fillIn(page, "The code that the app shows", site.code(await scan(page)), "Add the app");
  await press(page, "I have saved them");
  assert.equal(await press(page, "Remove: Authenticator app"), 409);
  await see(page, "Your account", "an account that keeps its last factor");
});

test("or a passkey, which the next sign-in asks for", async (t) => {
  const account = await root.newUser({ roles: ["user", "treasurer"] });
  const page = await signedIn(t, account);
  const device = await passkeyDevice(page);
  await device.touching(() => press(page, "Add a passkey"));
  await press(page, "I have saved them");
  await press(page, "Sign out everywhere");
  await page.goto(edge.url + ACCOUNT);
  await signIn(page, account.credentials);
  await see(page, "One more step", "one more step with a passkey alone");
  await device.touching(() => press(page, "Use a passkey"));
  assert.equal(await heading(page), "Your account");
});

test("a new address is confirmed from its mail", async (t) => {
  const page = await signedIn(t, await root.newUser());
  const [{ link }] = await site.mailsDuring(() => fillIn(page, "New address", "new@example.test", "Send a link to it"));
  await page.goto(link);
  await see(page, "Confirm this address", "confirm an address");
  await press(page, "Confirm");
  await see(page, "Your address is confirmed", "address confirmed");
});

test("a bad address and a short password get their form again", async (t) => {
  const page = await newTab(t, browser);
  await page.goto(`${edge.url}/security/ui/sign-up`);
  assert.equal(await fillIn(page, "Email", "nowhere", "Send the link"), 400);
  await see(page, "Create an account", "sign-up with a bad address");
  await page.goto((await site.mailFor("sign-up", "cy@example.test")).link);
  assert.equal(await fillIn(page, "Password", "short", "Create the account"), 400);
  await see(page, "Choose a password", "a short password");
});

test("an older sign-in is asked for again before a change", async (t) => {
  const account = await root.newUser();
  await edge.signIn(account.credentials);
  const page = await signedIn(t, account);
  await site.wait(3600);
  await page.reload();
  await see(page, "Your account", "an account after an hour");
  await press(page, "Confirm that it is you, to make changes");
  await signIn(page, account.credentials);
  assert.ok(await page.getByLabel("New password").isVisible());
});

test("each kind of mail passes the same review", async (t) => {
  const account = await site.withTotp();
  const { access_token: token } = await edge.signIn({ ...account.credentials, otp: account.recoveryCodes[0] });
  const proof = { current_password: account.credentials.password };
  for (const path of ["recovery-codes", "totp/remove"]) await site.post(path, proof, { token });
  await site.mailFor("sign-up", account.identity);
  const confirm = (mail) => site.post("confirm", { token: mail.token, password: NEW_PASSWORD });
  await confirm(
    (await site.mailsDuring(() => site.post("email", { ...proof, email: "di@example.test" }, { token })))[0],
  );
  await confirm(await site.mailFor("reset", "di@example.test"));
  await site.mailFor("sign-up", "ed@example.test");
  await root.delete(`${(await site.withTotp()).path}/factors`);
  await site.mailsDuring(() => root.send("POST", "mail", { email: "ops@example.test" }));

  const mails = new Map(site.mailbox.mails.map(({ kind, html }) => [kind, html]));
  assert.equal(mails.size, 11, [...mails.keys()].join());
  const page = await newTab(t, browser);
  for (const [kind, html] of mails) {
    await page.setContent(html);
    await reviewPage(page, `mail ${kind}`);
  }
});
