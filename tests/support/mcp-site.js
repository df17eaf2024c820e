// The example MCP server behind a Worker, and a person who lets an app use it.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after } from "node:test";
import { spawnOrigin } from "../interop/spawn-origin.js";
import { heading, press, signIn } from "./chromium.js";
import { edgeForFile } from "./fixtures.js";
import { defaultSecrets } from "./keys.js";
import { Management } from "./management.js";
import { ROOT } from "./miniflare-workers.js";

export const SCOPES = { "notes.read": "Read your notes", "notes.write": "Add notes" };
export const mcpRoutes = (...scopes) => [{ path: "/mcp/*", allow: ["user"], scopes }];

/**
 * For the tests of one file. Answers `{url, mcpUrl, originUrl, edge, management, documents, fetched}`. Every
 * fetch of the Worker's, other than to the origin, is noted in `fetched` and answered from the Map `documents`.
 */
export async function mcpSite(settings) {
  const { ORIGIN_SECRET } = defaultSecrets();
  const origin = await spawnOrigin(process.execPath, [join(ROOT, "examples/node/mcp-server.ts")], {
    ORIGIN_SECRET,
    PORT: "0",
  });
  after(() => origin.stop());
  const [documents, fetched] = [new Map(), []];
  const outboundService = ({ url }) => {
    fetched.push(url);
    return documents.has(url) ? Response.json(documents.get(url)) : new Response(null, { status: 404 });
  };
  const edge = await edgeForFile({
    probe: true,
    originUrl: origin.url,
    worker: {
      outboundService,
      serviceBindings: { ORIGIN: { external: { address: new URL(origin.url).host, http: {} } } },
    },
    settings: {
      ISSUER: undefined,
      ORIGIN_SECRET,
      BROWSER_SIGN_IN: true,
      RESOURCES: [{ path: "/mcp", name: "Notes", scopes: Object.keys(SCOPES) }],
      CLIENT_REGISTRATION: ["metadata", "dynamic"],
      ROUTES: mcpRoutes("notes.read"),
      ...settings,
    },
  });
  const management = await Management.signIn(edge);
  for (const [name, description] of Object.entries(SCOPES)) await management.create("scopes", { name, description });
  return {
    url: edge.entryUrl,
    mcpUrl: `${edge.entryUrl}/mcp`,
    originUrl: origin.url,
    edge,
    management,
    documents,
    fetched,
  };
}

/** Opens an authorization URL, signs in if asked, and allows. Answers what the page said and what the app got. */
export async function allow(page, url, credentials) {
  await page.goto(String(url));
  if ((await heading(page)) === "Sign in") await signIn(page, credentials);
  assert.equal(await heading(page), "Allow this app?", await page.locator("main").innerText());
  const shown = {
    text: await page.locator("main").innerText(),
    scopes: await page.getByRole("listitem").allTextContents(),
  };
  await press(page, "Allow");
  return { ...shown, callback: new URL(page.url()).searchParams };
}

/** What a program gives either TypeScript SDK: a place to keep things. It knows nothing of the server. */
export function authProvider(redirectUrl, more) {
  const kept = {};
  return {
    kept,
    redirectUrl,
    clientMetadata: {
      client_name: "Desk Agent",
      redirect_uris: [redirectUrl],
      grant_types: ["authorization_code", "refresh_token"],
    },
    clientInformation: () => kept.client,
    saveClientInformation: (client) => void (kept.client = client),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void (kept.tokens = tokens),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void (kept.verifier = verifier),
    discoveryState: () => kept.discovery,
    saveDiscoveryState: (discovery) => void (kept.discovery = discovery),
    redirectToAuthorization: (url) => void (kept.authorizationUrl = url),
    invalidateCredentials: () => void (kept.tokens = undefined),
    ...more,
  };
}

export async function callTool(client, name, input = {}) {
  return (await client.callTool({ name, arguments: input })).content[0].text;
}
