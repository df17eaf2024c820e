// The two ways in for a newcomer, in Chromium: the demo that `dev` links to, and docs/browser-sign-in.md.
import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { startDev } from "../cli/dev-server.js";
import { Operator } from "../cli/operator.js";
import { chromiumForFile, heading, newTab, press, signIn } from "../support/chromium.js";
import { USER } from "../support/client.js";
import { ROOT } from "../support/miniflare-workers.js";
import { reviewPage } from "../support/page-review.js";
import { spawnOrigin } from "./spawn-origin.js";

const browser = await chromiumForFile();

/** An operator, and a way to start `dev` so that it stops before their folder goes. */
function newcomer(t) {
  const operator = new Operator();
  let server;
  t.after(async () => {
    await server?.stop();
    operator.remove();
  });
  return [operator, async (...args) => (server = await startDev(operator, ...args))];
}

test("the banner of the checkout's dev links to a demo of an app and of a protected page", async (t) => {
  const [, dev] = newcomer(t);
  const server = await dev("--config", join(ROOT, "wrangler.toml"), "--origin", "demo", "--state", "state");
  const page = await newTab(t, browser);
  const shows = (text) => page.getByText(text).waitFor();
  await page.goto(/browser.*\n +(http\S+)/.exec(server.output())[1]);
  await press(page, "Sign in");
  await signIn(page);
  await shows(`Signed in as ${USER.username}.`);
  await page.getByRole("button", { name: "Refresh" }).click();
  await shows("The tokens are new");
  await page.getByRole("button", { name: "Call the API" }).click();
  await shows('"x-auth-client": "edge-auth-demo"');
  await reviewPage(page, "demo app");
  await press(page, "Sign out");
  await shows("The app holds no tokens.");

  await press(page, "Open the members' page");
  await signIn(page);
  await shows(`x-auth-identity: ${USER.username}`);
  await reviewPage(page, "demo members");
  await press(page, "Back to the demo");
  await press(page, "Sign in");
  await shows(`Signed in as ${USER.username}.`);
});

test("the guide's rules, client and page give a protected site and a signed-in app", async (t) => {
  const [operator, dev] = newcomer(t);
  const [site, app] = await Promise.all(
    ["site", "app"].map(async (name) => {
      const folder = join(operator.folder, name);
      mkdirSync(join(folder, "members"), { recursive: true });
      const files = await spawnOrigin("python3", [
        "-u",
        "-m",
        "http.server",
        "0",
        "--bind",
        "127.0.0.1",
        "--directory",
        folder,
      ]);
      t.after(() => files.stop());
      return files;
    }),
  );
  const appUrl = app.url.replace("127.0.0.1", "localhost");
  const guide = readFileSync(join(ROOT, "docs/browser-sign-in.md"), "utf8").replaceAll("http://localhost:5173", appUrl);
  const block = (language) => guide.split(`\`\`\`${language}\n`)[1].split("```")[0];

  await operator.json(["init", "--origin", site.url]);
  const written = readFileSync(join(operator.folder, "wrangler.toml"), "utf8");
  operator.write("wrangler.toml", written.replace(/^ROUTES = \[[^]*?^\]/m, block("toml")));
  operator.write("site/members/index.html", /^echo '(.*)'/m.exec(guide)[1]);
  const { url } = await dev();
  await operator.logIn(url);
  await operator.json(/^npx edge-auth (client create .*\\\n.*)/m.exec(guide)[1].split(/[\s\\]+/));
  operator.write("app/index.html", block("html").replace("http://127.0.0.1:8787", url));
  copyFileSync(join(ROOT, /^cp (\S+)/m.exec(guide)[1]), join(operator.folder, "app/oidc-client-ts.min.js"));

  const page = await newTab(t, browser);
  await page.goto(`${url}/members/`);
  await signIn(page);
  assert.equal(await heading(page), "Members only");
  await page.goto(appUrl);
  await press(page, "Sign in");
  await page.getByText(/It shows `(.*?)`/.exec(guide)[1]).waitFor();
  await press(page, "Sign out");
  await page.getByText("Not signed in.").waitFor();
  await page.goto(`${url}/members/`);
  assert.equal(await heading(page), "Sign in");
});
