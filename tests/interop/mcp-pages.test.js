// Other people's apps in Chromium: the pages that a user sees, and a client that is itself a web page.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { chromiumForFile, heading, newTab, press, signIn } from "../support/chromium.js";
import { allow, mcpRoutes, mcpSite } from "../support/mcp-site.js";
import { reviewPage } from "../support/page-review.js";
import { otherSite } from "../support/plain-site.js";

const { url, mcpUrl, edge, management, documents } = await mcpSite({ SITE_NAME: "Acme" });
const browser = await chromiumForFile();
const { crossSite } = await otherSite();
const LOCAL = `${crossSite}/callback`;
const REMOTE = "https://agent.example/callback";
const VERIFIER = "v".repeat(43);

function authorizeUrl(client_id, more) {
  const code_challenge = createHash("sha256").update(VERIFIER).digest("base64url");
  const query = {
    response_type: "code",
    client_id,
    resource: mcpUrl,
    code_challenge,
    code_challenge_method: "S256",
    ...more,
  };
  return `${url}/oauth/authorize?${new URLSearchParams(query)}`;
}

async function register(client_name, uri) {
  return (await edge.call("/oauth/register", { method: "POST", json: { client_name, redirect_uris: [uri] } })).body
    .client_id;
}

function publish(id, client_name, uri) {
  documents.set(id, { client_id: id, client_name, redirect_uris: [uri] });
  return id;
}

async function signedInAt(page, address) {
  await page.goto(address);
  return signIn(page, (await management.newUser()).credentials);
}

const open = async (page, address) => (await page.goto(address)).status();
const MARKUP = `<img src=x> ${"W".repeat(80)}`;
const LONG_HOST = `https://${"a".repeat(60)}.${"b".repeat(60)}.example`;

const STATES = {
  "consent, registered by hand": [
    200,
    "Allow this app?",
    /^(?![^]*vouched)[^]*Partner Desk wants[^]*agent\.example/,
    async (page) => {
      const fields = { name: "Partner Desk", third_party: true, scopes: ["notes.read"], redirect_uris: [REMOTE] };
      return signedInAt(page, authorizeUrl((await management.newClient(fields)).id));
    },
  ],
  "consent, self-registered": [
    200,
    "Allow this app?",
    /Read your notes\s+Add notes[^]*any program on this device[^]*vouched/,
    async (page) => {
      return signedInAt(page, authorizeUrl(await register("Desk Agent", LOCAL)));
    },
  ],
  "consent, long names": [
    200,
    "Allow this app?",
    /<img src=x> W{80}[^]*See your mail address/,
    async (page) => {
      const id = publish(`${LONG_HOST}/client.json`, MARKUP, `${LONG_HOST}/callback`);
      return signedInAt(page, authorizeUrl(id, { scope: "notes.read openid profile email offline_access" }));
    },
  ],
  "app error": [
    400,
    "This app cannot sign you in",
    /invalid_scope[^]*Go to agent\.example/,
    async (page) => {
      return open(page, authorizeUrl(await register("Desk Agent", REMOTE), { scope: "api" }));
    },
  ],
  "app error, long names": [
    400,
    "This app cannot sign you in",
    /invalid_target/,
    async (page) => {
      return open(page, authorizeUrl(await register(MARKUP, `${LONG_HOST}/callback`), { resource: `${url}/other` }));
    },
  ],
  "missing document": [
    400,
    "This app cannot sign you in",
    /must answer 200/,
    (page) => {
      return open(page, authorizeUrl("https://agent.example/missing.json"));
    },
  ],
  "connected apps": [
    200,
    "Your account",
    /Connected apps\s+[^]*Desk Agent/,
    async (page) => {
      const { credentials } = await management.newUser();
      for (const name of ["Desk Agent", MARKUP])
        await allow(page, authorizeUrl(await register(name, LOCAL)), credentials);
      return open(page, `${url}/security/ui/account`);
    },
  ],
};

for (const [name, [status, title, text, reach]] of Object.entries(STATES)) {
  test(`${name}: axe-core finds nothing, and it fits a phone`, async (t) => {
    const page = await newTab(t, browser);
    assert.deepEqual([await reach(page), await heading(page)], [status, title]);
    assert.match(await page.locator("main").innerText(), text);
    await reviewPage(page, name);
  });
}

test("without JavaScript, Deny and Allow each reach the app", async (t) => {
  const page = await newTab(t, browser, { javaScriptEnabled: false });
  const address = authorizeUrl(await register("Desk Agent", LOCAL));
  await signedInAt(page, address);
  await press(page, "Deny");
  assert.equal(new URL(page.url()).searchParams.get("error"), "access_denied");
  assert.match((await allow(page, address)).callback.get("code"), /^eaa1_/);
});

/** Runs in a page. The protocol's header makes the browser send a preflight, as it does for a real client. */
async function fetchFromPage([address, { json, form, token }]) {
  const headers = { "mcp-protocol-version": "2025-11-25", accept: "application/json, text/event-stream" };
  if (json) headers["content-type"] = "application/json";
  if (token) headers.authorization = `Bearer ${token}`;
  const body = json ? JSON.stringify(json) : form && new URLSearchParams(form);
  const answer = await fetch(address, body ? { method: "POST", headers, body } : { headers });
  return { status: answer.status, challenge: answer.headers.get("www-authenticate"), text: await answer.text() };
}

const LISTS = { unset: undefined, "for another site": "https://app.example", "for the page": crossSite };

for (const [name, CORS_ORIGINS] of Object.entries(LISTS)) {
  test(`a page on another origin reads challenges, metadata and tokens, with CORS_ORIGINS ${name}`, async (t) => {
    await edge.probe.configure({ CORS_ORIGINS, ROUTES: mcpRoutes("notes.read") });
    const page = await newTab(t, browser);
    await page.goto(crossSite);
    const send = (address, options = {}) => page.evaluate(fetchFromPage, [address, options]);
    const read = async (...request) => JSON.parse((await send(...request)).text);
    const listTools = (token) => send(mcpUrl, { token, json: { jsonrpc: "2.0", id: 1, method: "tools/list" } });

    const refusal = await listTools();
    assert.equal(refusal.status, 401);
    const resource = await read(/resource_metadata="(.*?)"/.exec(refusal.challenge)[1]);
    assert.equal(resource.resource, mcpUrl);
    const server = await read(`${resource.authorization_servers[0]}/.well-known/oauth-authorization-server`);
    const { client_id } = await read(server.registration_endpoint, {
      json: { redirect_uris: [LOCAL], token_endpoint_auth_method: "none" },
    });
    const { callback } = await allow(
      page,
      authorizeUrl(client_id, { scope: /scope="(.*?)"/.exec(refusal.challenge)[1] }),
    );

    const grant = (form) => read(server.token_endpoint, { form: { client_id, resource: mcpUrl, ...form } });
    const first = await grant({
      grant_type: "authorization_code",
      code: callback.get("code"),
      code_verifier: VERIFIER,
    });
    const { access_token, scope } = await grant({ grant_type: "refresh_token", refresh_token: first.refresh_token });
    assert.equal(scope, "notes.read");
    assert.equal((await grant({ grant_type: "refresh_token", refresh_token: "wrong" })).error, "invalid_grant");

    if (CORS_ORIGINS === crossSite) assert.match((await listTools(access_token)).text, /list_notes/);
    else await assert.rejects(listTools(access_token), /Failed to fetch/);

    await edge.probe.configure({ CORS_ORIGINS, ROUTES: mcpRoutes("notes.read", "notes.write") });
    assert.match((await listTools(access_token)).challenge, /insufficient_scope.*scope="notes\.read notes\.write"/);
  });
}
