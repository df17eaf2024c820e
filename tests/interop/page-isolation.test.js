// What pages that we do not trust can do in Chromium: those of another origin, and the proxied site's own.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import {
  chromiumForFile,
  firstMessage,
  frameText,
  heading,
  navigate,
  newTab,
  postForm,
  signIn,
} from "../support/chromium.js";
import { USER } from "../support/client.js";
import { otherSite, plainSite } from "../support/plain-site.js";

const HELLO = `Hello, ${USER.username}`;
const SIGN_IN = "/security/ui/sign-in?prompt=login";
const SIGN_OUT = "/security/ui/sign-out";
const PAGES = [SIGN_IN, SIGN_OUT, "/oauth/logout"];
const [browser, elsewhere] = await Promise.all([chromiumForFile(), otherSite()]);
const sites = { http: await plainSite(), https: await plainSite({ https: true }) };

/** Opens `target` in a new window, and gives the text that the opener can read there, else null. */
async function textOfWindow(page, target, { byWayOf } = {}) {
  const opening = page.context().waitForEvent("page");
  await page.evaluate((first) => void (window.opened = window.open(first)), byWayOf ?? target);
  const popup = await opening;
  await popup.getByRole("heading").waitFor();
  if (byWayOf) await navigate(popup, () => popup.evaluate((next) => location.assign(next), target));
  assert.equal(new URL(popup.url()).pathname, target.split("?")[0]);
  const read = await page.evaluate(() => {
    try {
      return window.opened.document.querySelector("h1")?.textContent ?? null;
    } catch {
      return null;
    }
  });
  await popup.close();
  return read;
}

for (const scheme of ["http", "https"]) {
  describe(`over ${scheme}`, () => {
    const { url, management, requests } = sites[scheme];
    const reached = (path) => requests.filter((request) => request.url === path).length;

    async function signedInAt(t, address) {
      const page = await newTab(t, browser);
      await page.goto(`${url}/home`);
      await signIn(page);
      await page.goto(address);
      return page;
    }

    async function assertSameSession(page) {
      await page.goto(`${url}/home`);
      assert.equal(await heading(page), HELLO);
    }

    const post = (page, path, fields) => navigate(page, () => page.evaluate(postForm, { action: url + path, fields }));

    // A page on another port is of the same site, so the browser does send it the Lax cookie.
    for (const [relation, other] of Object.entries(elsewhere)) {
      describe(`a ${relation} page of another origin`, () => {
        test("cannot use the cookie to post or to open a socket", async (t) => {
          const page = await signedInAt(t, other);
          const path = `/from-${relation}`;
          assert.equal(await page.evaluate(firstMessage, url + path), "refused");
          await page.evaluate(async (target) => {
            const sent = (init) => fetch(target, { credentials: "include", body: "x", ...init }).catch(() => {});
            await sent({ method: "POST", mode: "no-cors" });
            await sent({ method: "POST", mode: "no-cors", referrerPolicy: "no-referrer" });
            await sent({ method: "DELETE" });
          }, url + path);
          assert.equal(await post(page, path), 401);
          assert.equal(reached(path), 0);

          await assertSameSession(page);
          assert.equal(await page.evaluate(firstMessage, url + path), `for ${USER.username}`);
          assert.equal(await post(page, path), 200);
          assert.equal(reached(path), 2);
        });

        test("cannot frame our pages", async (t) => {
          const page = await signedInAt(t, other);
          for (const target of ["/", ...PAGES]) await page.evaluate(frameText, url + target);
          const [control, ...ours] = page
            .mainFrame()
            .childFrames()
            .map((frame) => frame.url());
          assert.equal(control, `${url}/`);
          assert.deepEqual(
            ours,
            PAGES.map(() => "chrome-error://chromewebdata/"),
          );
        });

        test("cannot sign the person out, or in as someone else", async (t) => {
          const page = await signedInAt(t, other);
          for (const [path, fields] of [
            [SIGN_IN, (await management.newUser()).credentials],
            [SIGN_OUT, {}],
          ]) {
            assert.equal(await post(page, path, fields), 403);
            await page.goto(other);
          }
          await post(page, "/oauth/logout");
          assert.equal(await heading(page), "Sign out");
          await assertSameSession(page);
        });
      });
    }

    describe("a script of the proxied site", () => {
      test("gets no form by fetch, not even from the cache, nor in a frame", async (t) => {
        const page = await signedInAt(t, url);
        for (const target of PAGES) await page.goto(url + target);
        await page.goto(url);
        for (const target of PAGES) {
          for (const cache of ["default", "force-cache"]) {
            const fetched = await page.evaluate(
              async ([address, init]) => {
                const answer = await fetch(address, init);
                return [answer.status, (await answer.text()).includes("form_token")];
              },
              [target, { cache, headers: { accept: "text/html", "sec-fetch-dest": "document" } }],
            );
            assert.deepEqual(fetched, [403, false], target);
          }
          assert.equal(await page.evaluate(frameText, target), null, target);
        }
        assert.match(await page.evaluate(frameText, "/home"), /Hello/);
      });

      for (const coop of ["unsafe-none", "same-origin", "same-origin-allow-popups", "noopener-allow-popups"]) {
        test(`cannot reach into a window that it opened, when the site's opener policy is ${coop}`, async (t) => {
          const own = `/home?coop=${coop}`;
          const page = await signedInAt(t, url + own);
          for (const target of [SIGN_IN, SIGN_OUT]) {
            assert.equal(await textOfWindow(page, target), null, target);
            assert.equal(await textOfWindow(page, target, { byWayOf: own }), null, target);
          }
          assert.equal(await textOfWindow(page, coop === "noopener-allow-popups" ? "/home" : own), HELLO);
        });

        test(`cannot reach back into the window that opened it, with the opener policy ${coop}`, async (t) => {
          const own = `/home?coop=${coop}`;
          const page = await signedInAt(t, url + own);
          const opening = page.context().waitForEvent("page");
          await page.evaluate((target) => void window.open(target), coop === "noopener-allow-popups" ? "/home" : own);
          const popup = await opening;
          await popup.getByRole("heading").waitFor();
          const read = () =>
            popup.evaluate(() => window.opener?.document.querySelector("h1")?.textContent ?? null).catch(() => null);
          assert.equal(await read(), HELLO);
          await navigate(page, () => page.evaluate((target) => location.assign(target), SIGN_IN));
          assert.equal(await heading(page), "Sign in");
          assert.notEqual(await read(), "Sign in");
        });
      }

      test("cannot send our forms, by fetch or as a form of its own", async (t) => {
        const page = await signedInAt(t, url);
        for (const [path, fields] of [
          [SIGN_IN, (await management.newUser()).credentials],
          [SIGN_OUT, {}],
        ]) {
          const status = await page.evaluate(
            async ([target, body]) => (await fetch(target, { method: "POST", body: new URLSearchParams(body) })).status,
            [path, fields],
          );
          assert.deepEqual([status, await post(page, path, fields)], [403, 403]);
          await assertSameSession(page);
        }
      });

      test("cannot use the cookie on other rules or at the JSON API", async (t) => {
        const page = await signedInAt(t, url);
        const statusOf = (target) => page.evaluate(async (address) => (await fetch(address)).status, target);
        assert.equal(await statusOf("/home"), 200);
        for (const target of ["/api/notes", "/oauth/userinfo", "/security/admin/users"]) {
          assert.equal(await statusOf(target), 401, target);
        }
      });

      if (scheme === "https") {
        test("cannot plant a cookie of ours before the Worker has set one", async (t) => {
          const page = await newTab(t, browser);
          await page.goto(url);
          await page.evaluate(() => {
            for (const name of ["__Host-control", "__Host-Http-edge-auth-form", "__Host-Http-edge-auth-user"]) {
              document.cookie = `${name}=${"A".repeat(43)}; Secure; Path=/`;
            }
          });
          assert.deepEqual(
            (await page.context().cookies()).map(({ name }) => name),
            ["__Host-control"],
          );
        });
      }
    });
  });
}
