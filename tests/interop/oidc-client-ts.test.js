// A single-page app on another origin, with the browser build of oidc-client-ts, in Chromium.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { chromiumForFile, heading, navigate, newTab, signIn } from "../support/chromium.js";
import { USER } from "../support/client.js";
import { otherSite, plainSite } from "../support/plain-site.js";

const library = readFileSync(
  new URL("dist/browser/oidc-client-ts.min.js", import.meta.resolve("oidc-client-ts/package.json")),
);
const browser = await chromiumForFile();
const { url, edge, management } = await plainSite();
const app = await otherSite(`<!doctype html><meta charset="utf-8"><title>App</title><h1>App</h1>
  <script>${library}</script>
  <script>
    window.manager = new oidc.UserManager({
      authority: '${url}',
      client_id: 'spa',
      redirect_uri: location.origin + '/callback',
      post_logout_redirect_uri: location.origin + '/',
      scope: 'openid profile email api',
      loadUserInfo: true,
      silentRequestTimeoutInSeconds: 60,
    });
    if (location.pathname === '/callback') window.returned = manager.signinCallback();
  </script>`);
await management.newClient({
  id: "spa",
  public: true,
  signs_in: "user",
  redirect_uris: Object.values(app).map((origin) => `${origin}/callback`),
  post_logout_redirect_uris: Object.values(app).map((origin) => `${origin}/`),
});

/** Calls a method of the app's UserManager. Gives the user that it answers with, or the OAuth error. */
const call = (page, method, argument) =>
  page.evaluate(
    ([name, given]) =>
      window.manager[name](given).then(
        (user) => user && { ...user },
        (error) => error.error ?? error.message,
      ),
    [method, argument],
  );

const leaveBy = (page, method) => navigate(page, () => page.evaluate((name) => void window.manager[name](), method));

async function signedInApp(t, origin) {
  const page = await newTab(t, browser);
  await page.goto(origin);
  await leaveBy(page, "signinRedirect");
  await signIn(page);
  return [page, await page.evaluate(async () => ({ ...(await window.returned) }))];
}

test("it signs in by redirect, refreshes and signs out, with no CORS_ORIGINS set", async (t) => {
  const [page, user] = await signedInApp(t, app.crossSite);
  assert.equal(user.profile.email, USER.username);

  const renewed = await call(page, "signinSilent");
  assert.equal(renewed.profile.sub, user.profile.sub);
  assert.notEqual(renewed.refresh_token, user.refresh_token);
  const api = () => fetch(`${url}/api/notes`, { headers: { authorization: `Bearer ${renewed.access_token}` } });
  assert.equal((await api()).status, 200);

  await leaveBy(page, "signoutRedirect");
  assert.equal(page.url(), `${app.crossSite}/`);
  assert.equal((await api()).status, 401);
  await leaveBy(page, "signinRedirect");
  assert.equal(await heading(page), "Sign in");
});

test("it revokes its tokens", async (t) => {
  const [page, { refresh_token }] = await signedInApp(t, app.crossSite);
  assert.equal(await call(page, "revokeTokens"), undefined);
  const { body } = await edge.call("/oauth/token", {
    form: { grant_type: "refresh_token", client_id: "spa", refresh_token },
  });
  assert.equal(body.error, "invalid_grant");
});

test("on the same site, it signs in silently in a hidden frame, once there is a session", async (t) => {
  const fresh = await newTab(t, browser);
  await fresh.goto(app.sameSite);
  assert.equal(await call(fresh, "signinSilent"), "login_required");

  const [page, user] = await signedInApp(t, app.sameSite);
  await call(page, "removeUser");
  assert.equal((await call(page, "signinSilent")).profile.sub, user.profile.sub);
});

test("on another site, the hidden frame gets no cookie, and is told so at once", async (t) => {
  const [page] = await signedInApp(t, app.crossSite);
  await call(page, "removeUser");
  assert.equal(await call(page, "signinSilent"), "login_required");
});

test("it signs in through a popup, although our page cuts the popup off from its opener", async (t) => {
  const page = await newTab(t, browser);
  await page.goto(app.crossSite);
  const opening = page.context().waitForEvent("page");
  const outcome = call(page, "signinPopup");
  const popup = await opening;
  await popup.getByLabel("Email or username").fill(USER.username);
  await popup.getByLabel("Password").fill(USER.password);
  await popup.getByRole("button").click({ noWaitAfter: true });
  assert.equal((await outcome).profile?.email, USER.username);
});
