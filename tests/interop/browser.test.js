// A single-page app on one origin uses the API behind the Worker on another, in Chromium.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import express from "express";
import { chromiumForFile } from "../support/chromium.js";
import { USER } from "../support/client.js";
import { startEdge } from "../support/edge.js";
import { edgeForTest } from "../support/fixtures.js";
import { serve } from "../support/http.js";

const PAGE = `<!doctype html>
<label>Identity <input id="username"></label>
<label>Password <input id="password" type="password"></label>
<button id="signIn">Sign in</button> <button id="save">Save</button>
<ol id="steps"></ol>
<script type="module">
  const api = new URLSearchParams(location.search).get('api');
  const show = (textContent) => steps.append(Object.assign(document.createElement('li'), { textContent }));
  const call = (method, path, body, headers) =>
    fetch(api + path, { method, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) });
  let tokens;

  async function grant(path, fields) {
    const response = await call('POST', path, { client_id: 'frontend', client_secret: 'frontend', ...fields });
    tokens = await response.json();
    show(fields.grant_type + ': ' + (tokens.error ?? response.status));
  }

  async function saveProfile() {
    const put = () => call('PUT', '/users/1', { name: 'Ann' }, { authorization: 'Bearer ' + tokens.access_token });
    let response = await put();
    if (response.status === 401) {
      const challenge = /error="(\\w+)"/.exec(response.headers.get('www-authenticate'))[1];
      show((await response.json()).error.messages[0] + ' (' + challenge + ')');
      await grant('/security/refresh-token', { grant_type: 'refresh_token', refresh_token: tokens.refresh_token });
      response = await put();
    }
    show('saved as ' + (await response.json()).headers['x-auth-identity']);
  }

  const failed = (error) => show(error.message);
  signIn.onclick = () =>
    grant('/security/generate-token', { grant_type: 'password', username: username.value, password: password.value }).catch(failed);
  save.onclick = () => saveProfile().catch(failed);
</script>`;

const servePage = () => serve((_request, response) => response.setHeader("content-type", "text/html").end(PAGE));
const [app, strangerApp] = await Promise.all([servePage(), servePage()]);
after(() => Promise.all([app.stop(), strangerApp.stop()]));
const edge = await startEdge({ probe: true, settings: { CORS_ORIGINS: app.url, ACCESS_TOKEN_TTL: "600" } });
after(() => edge.stop());
const browser = await chromiumForFile();

async function visit(site) {
  const page = await browser.newPage();
  await page.goto(`${site.url}/?api=${edge.entryUrl}`);
  return {
    async signIn(password) {
      await page.getByLabel("Identity").fill(USER.username);
      await page.getByLabel("Password").fill(password);
      await page.getByRole("button", { name: "Sign in" }).click();
    },
    save: () => page.getByRole("button", { name: "Save" }).click(),
    step: (number) =>
      page
        .getByRole("listitem")
        .nth(number - 1)
        .textContent(),
  };
}

test("the page signs in, calls the API, meets an expired token, refreshes and goes on", async () => {
  const page = await visit(app);
  await page.signIn("wrong password");
  assert.equal(await page.step(1), "password: Invalid credentials.");
  await page.signIn(USER.password);
  assert.equal(await page.step(2), "password: 200");
  await page.save();
  assert.equal(await page.step(3), `saved as ${USER.username}`);

  await edge.probe.advanceClock(601);
  await page.save();
  assert.equal(await page.step(4), "Token has expired (invalid_token)");
  assert.equal(await page.step(5), "refresh_token: 200");
  assert.equal(await page.step(6), `saved as ${USER.username}`);

  const received = edge.origin.requests.map(({ method, body }) => `${method} ${body}`);
  assert.deepEqual(received, ['PUT {"name":"Ann"}', 'PUT {"name":"Ann"}']);
});

test("the same page on an origin that is not listed is stopped by the browser", async () => {
  const page = await visit(strangerApp);
  await page.signIn(USER.password);
  assert.equal(await page.step(1), "Failed to fetch");
});

test("without CORS_ORIGINS, the origin's own CORS headers decide which page may read", async (t) => {
  const seen = [];
  const api = express().use((request, response) => {
    seen.push(`${request.method} ${request.url} as ${request.get("x-auth-kind")}`);
    response.set({
      "access-control-allow-origin": app.url,
      "access-control-allow-credentials": "true",
      "access-control-allow-methods": "PUT",
      "access-control-allow-headers": "authorization,content-type,x-app",
    });
    response.json({ kind: request.get("x-auth-kind") });
  });
  const origin = await serve(api);
  t.after(origin.stop);
  const plain = await edgeForTest(t, { originUrl: origin.url });
  const { access_token: token } = await plain.signIn();

  async function put(site, path, headers, credentials = "same-origin") {
    const page = await browser.newPage();
    await page.goto(site.url);
    const init = {
      method: "PUT",
      credentials,
      headers: { "content-type": "application/json", "x-app": "1", ...headers },
      body: "{}",
    };
    return page.evaluate(
      ([url, init]) => fetch(url, init).then((response) => response.json(), String),
      [plain.entryUrl + path, init],
    );
  }
  const signedIn = { authorization: `Bearer ${token}` };

  assert.deepEqual(await put(app, "/users/1", signedIn), { kind: "user" });
  assert.deepEqual(await put(app, "/users/2", signedIn, "include"), { kind: "user" });
  assert.deepEqual(await put(app, "/public/x"), { kind: "guest" });
  assert.match(await put(strangerApp, "/users/3"), /Failed to fetch/);
  assert.match(await put(strangerApp, "/users/4", signedIn), /Failed to fetch/);
  assert.match(await put(strangerApp, "/public/y"), /Failed to fetch/);
  assert.deepEqual(seen, [
    "PUT /users/1 as user",
    "PUT /users/2 as user",
    "OPTIONS /public/x as guest",
    "PUT /public/x as guest",
    "PUT /users/4 as user",
    "OPTIONS /public/y as guest",
  ]);
});
