// Every page and error state, as Chromium shows it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { chromiumForFile, heading, navigate, newTab, postForm, press, secondTab, signIn } from "../support/chromium.js";
import { ADMIN, USER } from "../support/client.js";
import { axeFindings, reviewPage } from "../support/page-review.js";
import { otherSite, plainSite } from "../support/plain-site.js";

const BRAND = { SITE_NAME: "Alpine Supply", SITE_LOGO: "/public/logo.svg", SITE_COLOR: "#0b7a5c" };
const { url, edge, management } = await plainSite({ probe: true, settings: BRAND });
const [elsewhere, browser] = await Promise.all([otherSite(), chromiumForFile()]);

async function authorizeUrl(name) {
  const { id } = await management.newClient({ name, signs_in: "user", redirect_uris: [elsewhere.crossSite] });
  return `${url}/oauth/authorize?client_id=${id}&response_type=code&scope=openid`;
}

const open = (target) => async (page) => (await page.goto(new URL(target, url).href)).status();

const signedIn = (step) => async (page) => {
  await page.goto(`${url}/home`);
  await signIn(page);
  return step(page);
};

const onSignInPage = (step) => async (page) => {
  await page.goto(`${url}/home`);
  return step(page);
};

async function withoutStorage(step) {
  await edge.probe.inject({ on: "d1", effect: "error" });
  try {
    return await step();
  } finally {
    await edge.probe.heal();
  }
}

async function guessUntilThrottled(page) {
  const { credentials } = await management.newUser();
  for (let guess = 0; guess < 30; guess++) {
    const status = await signIn(page, { ...credentials, password: `wrong ${guess}` });
    if (status !== 400) return status;
  }
}

/** For each state: its status, its heading, and the way there. */
const STATES = {
  "sign-in": [200, "Sign in", open("/home")],
  "sign-in for an admin": [200, "Sign in as an admin", open("/staff/")],
  "sign-in for an app": [
    200,
    "Sign in",
    async (page) => open(`${await authorizeUrl("Field Notes")}&login_hint=ann@example.com`)(page),
  ],
  "sign-in for an app with a long name": [
    200,
    "Sign in",
    async (page) => open(await authorizeUrl(`<b>${"W".repeat(90)}`))(page),
  ],
  "sign-in with a wrong password": [
    400,
    "Sign in",
    onSignInPage((page) => signIn(page, { ...USER, password: "wrong" })),
  ],
  "sign-in without a name": [400, "Sign in", onSignInPage((page) => signIn(page, { username: " ", password: "x" }))],
  "sign-in when throttled": [429, "Sign in", onSignInPage(guessUntilThrottled)],
  "sign-in without storage": [503, "Sign in", onSignInPage((page) => withoutStorage(() => signIn(page)))],
  "sign-in when not active": [
    403,
    "Sign in",
    onSignInPage(async (page) => {
      return signIn(page, (await management.newUser({ status: "pending" })).credentials);
    }),
  ],
  "sign-in with a stale form": [
    403,
    "Sign in",
    onSignInPage(async (page) => {
      await page.context().clearCookies();
      return signIn(page);
    }),
  ],
  "sign-out": [200, "Sign out", signedIn(open("/security/ui/sign-out"))],
  "sign-out with a stale form": [
    403,
    "Sign out",
    signedIn(async (page) => {
      await press(page, "Sign out");
      await signIn(await secondTab(page, `${url}/staff/`), ADMIN);
      await page.bringToFront();
      return press(page, "Sign out");
    }),
  ],
  "signed out": [200, "You are signed out", open("/security/ui/sign-out")],
  "no access": [403, "No access", signedIn(open("/editors/"))],
  "unknown client": [400, "This app cannot sign you in", open("/oauth/authorize?client_id=nobody")],
  "unregistered redirect": [
    400,
    "This app cannot sign you in",
    async (page) => {
      return open(`${await authorizeUrl("Field Notes")}&redirect_uri=${elsewhere.crossSite}/other`)(page);
    },
  ],
  "bad sign-out": [400, "This app could not sign you out", open("/oauth/logout?id_token_hint=x")],
  "bad input": [400, "The request is not valid", open(`/oauth/logout?state=${"x".repeat(5000)}`)],
  "not found": [404, "Page not found", open("/security/ui/nothing")],
  "no storage": [
    503,
    "Try again shortly",
    (page) => withoutStorage(() => open("/oauth/authorize?client_id=any")(page)),
  ],
  "form of another site": [
    403,
    "Nothing was done",
    async (page) => {
      await page.goto(elsewhere.crossSite);
      return navigate(page, () => page.evaluate(postForm, { action: `${url}/security/ui/sign-in` }));
    },
  ],
};

for (const [name, [status, title, reach]] of Object.entries(STATES)) {
  test(`${name}: axe-core finds nothing, it fits a phone, and it loads only the logo`, async (t) => {
    const page = await newTab(t, browser);
    const [loaded, blocked] = [new Set(), []];
    page.on("request", (request) => request.isNavigationRequest() || loaded.add(request.url()));
    page.on("console", (line) => /Content Security Policy/i.test(line.text()) && blocked.push(line.text()));
    assert.deepEqual([await reach(page), await heading(page)], [status, title]);
    assert.deepEqual(blocked, []);
    assert.deepEqual(
      [...loaded].filter((address) => !address.endsWith("/favicon.ico")),
      [url + BRAND.SITE_LOGO],
    );
    assert.equal(await page.locator("header img").evaluate((logo) => logo.naturalWidth), 48);
    await reviewPage(page, name);
  });
}

test("the review does notice a field without a label", async (t) => {
  const page = await newTab(t, browser);
  await page.goto(`${url}/home`);
  await page.locator("label[for=password]").evaluate((label) => label.remove());
  assert.match((await axeFindings(page)).join("\n"), /^label: <input id="password"/m);
});

const LOOKS = {
  "no settings": {},
  "a pale colour": { SITE_NAME: "Sunflower & Daughters, Seed Merchants since 1904", SITE_COLOR: "#fd0" },
  "a middling colour": { SITE_COLOR: "#777" },
  "a black colour": { SITE_COLOR: "#000" },
};

for (const [name, settings] of Object.entries(LOOKS)) {
  test(`the sign-in page is legible with ${name}`, async (t) => {
    await edge.restart({ SITE_NAME: undefined, SITE_LOGO: undefined, SITE_COLOR: undefined, ...settings });
    const page = await newTab(t, browser);
    await page.goto(`${edge.entryUrl}/home`);
    assert.equal(await page.title(), `Sign in · ${settings.SITE_NAME ?? "127.0.0.1"}`);
    await reviewPage(page, `sign-in with ${name}`);
  });
}
