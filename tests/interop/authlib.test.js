// Authlib's Flask client as the app, and Chromium as the person's browser.
import assert from "node:assert/strict";
import { test } from "node:test";
import { chromiumForFile, heading, newTab, signIn } from "../support/chromium.js";
import { USER } from "../support/client.js";
import { plainSite } from "../support/plain-site.js";
import { spawnOrigin } from "./spawn-origin.js";

const { url, management } = await plainSite();
const browser = await chromiumForFile();

for (const PKCE of ["", "S256"]) {
  test(`${PKCE ? "with" : "without"} PKCE, it signs in, refreshes and signs out`, async (t) => {
    const { id, secret } = await management.newClient({
      signs_in: "user",
      redirect_uris: ["http://localhost/callback"],
      post_logout_redirect_uris: ["http://localhost/goodbye"],
    });
    const app = await spawnOrigin("python3", ["authlib_app.py"], {
      ISSUER: url,
      CLIENT_ID: id,
      CLIENT_SECRET: secret,
      PKCE,
    });
    t.after(() => app.stop());
    const page = await newTab(t, browser);
    const open = (path) => page.goto(app.url.replace("127.0.0.1", "localhost") + path);
    const shown = async () => JSON.parse(await page.locator("pre").textContent());

    await open("/login");
    await signIn(page);
    const { id_token, userinfo } = await shown();
    assert.deepEqual([id_token.email, userinfo.sub], [USER.username, id_token.sub]);
    await open("/refresh");
    assert.deepEqual(await shown(), { rotated: true, api: 200 });

    await open("/logout");
    assert.deepEqual(await shown(), { signed_out: true });
    await open("/refresh");
    assert.deepEqual(await shown(), { error: "invalid_grant" });
    await open("/login");
    assert.equal(await heading(page), "Sign in");
  });
}
