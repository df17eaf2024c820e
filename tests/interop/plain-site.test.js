// A person uses a site that has no auth code, through `browser` rules, in Chromium.
import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { describe, test } from "node:test";
import {
  alertText,
  chromiumForFile,
  firstMessage,
  heading,
  navigate,
  newTab,
  press,
  secondTab,
  signIn,
} from "../support/chromium.js";
import { ADMIN, USER } from "../support/client.js";
import { otherSite, plainSite } from "../support/plain-site.js";

const HELLO = `Hello, ${USER.username}`;
const [browser, elsewhere] = await Promise.all([chromiumForFile(), otherSite()]);
const sites = { http: await plainSite({ probe: true }), https: await plainSite({ https: true }) };

async function tabAt(t, url, options) {
  const page = await newTab(t, browser, options);
  await page.goto(url);
  return page;
}

async function signedInTab(t, url, credentials) {
  const page = await tabAt(t, url);
  assert.equal(await signIn(page, credentials), 200);
  return page;
}

/** Runs in the page. */
async function loadResources() {
  const picture = Object.assign(new Image(), { src: `/pictures/${Math.random()}.svg` });
  const events = new EventSource("/events");
  const event = await new Promise((resolve) => {
    events.addEventListener("message", ({ data }) => resolve(data));
    events.addEventListener("error", () => resolve("refused"));
  });
  events.close();
  const { status, redirected } = await fetch("/notes", { method: "PUT" });
  return {
    picture: await picture.decode().then(
      () => picture.naturalWidth,
      () => "refused",
    ),
    event,
    status,
    redirected,
  };
}

for (const scheme of ["http", "https"]) {
  describe(`over ${scheme}`, () => {
    const { url, requests } = sites[scheme];

    test("a protected page leads to the sign-in page, and that leads back", async (t) => {
      const target = "/reports/caf%C3%A9?year=2026&q=a%26b+c";
      const page = await tabAt(t, url + target);
      assert.equal(await heading(page), "Sign in");
      assert.ok(!requests.some((request) => request.url === target));
      await page.context().addCookies([{ name: "theme", value: "dark", url }]);
      await signIn(page);
      assert.deepEqual([page.url(), await heading(page)], [url + target, HELLO]);

      const { headers } = requests.find((request) => request.url === target);
      assert.deepEqual([headers["x-auth-kind"], headers.cookie], ["user", "theme=dark"]);
      assert.match(headers["x-auth-assertion"], /^ey/);
      assert.equal(await page.evaluate(() => document.cookie), "theme=dark");
      const session = (await page.context().cookies()).find(({ name }) => name.endsWith("edge-auth-user"));
      assert.equal(session.name.startsWith("__Host-"), scheme === "https");
    });

    test("an image, a download, EventSource, a WebSocket, fetch and a form carry the session", async (t) => {
      const page = await signedInTab(t, `${url}/home`);
      const mine = `for ${USER.username}`;
      assert.deepEqual(await page.evaluate(loadResources), {
        picture: 48,
        event: mine,
        status: 200,
        redirected: false,
      });
      assert.equal(await page.evaluate(firstMessage, `${url}/socket`), mine);
      const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Report").click()]);
      assert.equal(await text(await download.createReadStream()), `owner\n${USER.username}\n`);
      assert.deepEqual([await press(page, "Save"), await heading(page)], [200, HELLO]);
    });

    test("after signing out, a script gets 401 and a page load the sign-in page", async (t) => {
      const page = await signedInTab(t, `${url}/home`);
      const other = await secondTab(page, `${url}/home`);
      await press(other, "Sign out");
      await press(other, "Sign out");
      assert.equal(await heading(other), "You are signed out");

      const refused = { picture: "refused", event: "refused", status: 401, redirected: false };
      assert.deepEqual(await page.evaluate(loadResources), refused);
      assert.equal(await page.evaluate(firstMessage, `${url}/socket`), "refused");
      await page.reload();
      assert.equal(await heading(page), "Sign in");
    });
  });
}

describe("as people really browse", () => {
  const { url, edge, management } = sites.http;

  test("the keyboard alone signs in, and a mistake keeps the name but not the password", async (t) => {
    const page = await tabAt(t, `${url}/home`);
    const type = async (field, words) => {
      await page.locator(`[autocomplete=${field}]:focus`).waitFor();
      await page.keyboard.type(words);
    };
    await type("username", USER.username);
    await page.keyboard.press("Tab");
    await type("current-password", "wrong");
    await navigate(page, () => page.keyboard.press("Enter"));
    assert.match(await alertText(page), /do not match/);
    await type("current-password", USER.password);
    await navigate(page, () => page.keyboard.press("Enter"));
    assert.deepEqual([page.url(), await heading(page)], [`${url}/home`, HELLO]);
  });

  test("signing in and out needs no JavaScript", async (t) => {
    const page = await tabAt(t, `${url}/home`, { javaScriptEnabled: false });
    await signIn(page);
    assert.equal(await heading(page), HELLO);
    await press(page, "Sign out");
    await press(page, "Sign out");
    await page.goto(`${url}/home`);
    assert.equal(await heading(page), "Sign in");
  });

  test("three tabs at the sign-in page each end at their own page, and one sign-out ends all", async (t) => {
    const first = await tabAt(t, `${url}/one`);
    const [second, third] = [await secondTab(first, `${url}/two`), await secondTab(first, `${url}/three`)];
    await signIn(first);
    await signIn(second);
    await third.reload();
    const tabs = [first, second, third];
    assert.deepEqual(
      tabs.map((tab) => tab.url()),
      [`${url}/one`, `${url}/two`, `${url}/three`],
    );
    await press(first, "Sign out");
    await press(first, "Sign out");
    await second.reload();
    assert.equal(await heading(second), "Sign in");
  });

  test("under a host name, a link to a part of a page still leads to that part", async (t) => {
    const link = `${url.replace("127.0.0.1", "localhost")}/manual#chapter-2`;
    assert.equal((await signedInTab(t, link)).url(), link);
  });

  test("a link on another site opens the page for someone who is signed in", async (t) => {
    const page = await signedInTab(t, `${url}/home`);
    await page.goto(elsewhere.crossSite);
    await navigate(page, () => page.evaluate((target) => location.assign(target), `${url}/linked`));
    assert.equal(await heading(page), HELLO);
  });

  test("the back button after signing in shows no error, and leads out of the site", async (t) => {
    const page = await tabAt(t, elsewhere.crossSite);
    await page.goto(`${url}/home`);
    await signIn(page);
    await page.goBack();
    assert.equal(await heading(page), HELLO);
    await page.evaluate(() => history.back());
    await page.waitForURL(`${elsewhere.crossSite}/`, { waitUntil: "commit" });
  });

  test("the back button after signing out does not show the protected page", async (t) => {
    const page = await signedInTab(t, `${url}/home`);
    await press(page, "Sign out");
    await press(page, "Sign out");
    while (page.url().includes("sign-out")) await page.goBack();
    assert.equal(await heading(page), "Sign in");
  });

  test("a form whose cookie is gone keeps the name and the way back, and works the second time", async (t) => {
    const page = await tabAt(t, `${url}/deep/page?x=1`);
    await page.context().clearCookies();
    assert.equal(await signIn(page), 403);
    assert.match(await alertText(page), /expired/);
    assert.equal(await page.getByLabel("Email or username").inputValue(), USER.username);
    assert.equal(await page.getByLabel("Password").inputValue(), "");
    await signIn(page);
    assert.deepEqual([page.url(), await heading(page)], [`${url}/deep/page?x=1`, HELLO]);
  });

  test("a user and an admin are signed in side by side, and neither password opens the other", async (t) => {
    const page = await signedInTab(t, `${url}/home`);
    await page.goto(`${url}/staff/`);
    assert.equal(await signIn(page, USER), 400);
    await signIn(page, ADMIN);
    assert.equal(await heading(page), "Hello, admin");
    await page.goto(`${url}/home`);
    assert.equal(await heading(page), HELLO);
  });

  test("someone without the role can change to an account that has it", async (t) => {
    await management.create("roles", { name: "editor", kind: "user" });
    const editor = await management.newUser({ roles: ["user", "editor"] });
    const page = await tabAt(t, `${url}/editors/draft`);
    assert.equal(await signIn(page), 403);
    await press(page, "Use another account");
    await press(page, "Sign out");
    await signIn(page, editor.credentials);
    assert.deepEqual([page.url(), await heading(page)], [`${url}/editors/draft`, `Hello, ${editor.identity}`]);
  });

  test("a form and a page left open overnight both go on", async (t) => {
    const [form, open] = [await tabAt(t, `${url}/home`), await signedInTab(t, `${url}/home`)];
    await edge.probe.advanceClock(2 * 86_400);
    assert.deepEqual([await signIn(form), await heading(form)], [200, HELLO]);
    assert.deepEqual([await press(open, "Save"), await heading(open)], [200, HELLO]);
  });
});
