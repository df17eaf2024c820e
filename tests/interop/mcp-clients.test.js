// The three official MCP clients, unchanged and given only the URL, against the example server.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import { UnauthorizedError as OlderUnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client as OlderClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport as OlderTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { decodeJwt } from "jose";
import { chromiumForFile, newTab, press } from "../support/chromium.js";
import { ADMIN } from "../support/client.js";
import { allow, authProvider, callTool, mcpRoutes, mcpSite } from "../support/mcp-site.js";
import { otherSite } from "../support/plain-site.js";

const LIFETIME = 3600;
const { url, mcpUrl, originUrl, edge, management, documents, fetched } = await mcpSite({
  ACCESS_TOKEN_TTL: String(LIFETIME),
});
const browser = await chromiumForFile();
const callbackUrl = `${(await otherSite()).sameSite}/callback`;
const OFFLINE = "Keep its access while you are away";

const SDKS = {
  current: {
    newClient: (info) => new Client(info, { versionNegotiation: { mode: "auto" } }),
    Transport: StreamableHTTPClientTransport,
    Unauthorized: UnauthorizedError,
    code: (callback) => callback,
  },
  older: {
    newClient: (info) => new OlderClient(info),
    Transport: OlderTransport,
    Unauthorized: OlderUnauthorizedError,
    code: (callback) => callback.get("code"),
  },
};

/** Connects for a new user. `consentFor(call)` expects the call to need the user, and has them allow it. */
async function connect(t, { newClient, Transport, Unauthorized, code }, provider = authProvider(callbackUrl)) {
  const [page, user] = await Promise.all([newTab(t, browser), management.newUser()]);
  let client;
  let transport;
  const start = () => {
    client = newClient({ name: "desk-agent", version: "1.0.0" });
    transport = new Transport(new URL(mcpUrl), { authProvider: provider });
    return client.connect(transport);
  };
  const consentFor = async (call) => {
    await assert.rejects(call, Unauthorized);
    const consent = await allow(page, provider.kept.authorizationUrl, user.credentials);
    await transport.finishAuth(code(consent.callback));
    return consent;
  };
  const consent = await consentFor(start);
  await start();
  t.after(() => client.close());
  return { client, page, consent, consentFor, kept: provider.kept };
}

async function expireTokens() {
  await edge.probe.advanceClock(LIFETIME + 1);
  management.token = (await edge.signIn(ADMIN)).access_token;
}

function assertRefreshed(before, after) {
  const [old, fresh] = [before, after].map((tokens) => decodeJwt(tokens.access_token));
  assert.deepEqual([fresh.aud, fresh.ver, fresh.sid, fresh.scope], [mcpUrl, 2, old.sid, old.scope]);
  assert.ok(fresh.iat > old.exp);
  assert.notEqual(after.refresh_token, before.refresh_token);
}

for (const [name, sdk] of Object.entries(SDKS)) {
  test(`the ${name} TypeScript client registers, signs in, calls a tool and refreshes`, async (t) => {
    const { client, consent, kept } = await connect(t, sdk);
    assert.match(consent.text, /Desk Agent wants to use Notes[^]*127\.0\.0\.1[^]*Nobody has vouched/);
    assert.deepEqual(
      consent.scopes.filter((scope) => scope !== OFFLINE),
      ["Read your notes"],
    );
    assert.equal((await management.get(`clients/${kept.client.client_id}`)).registration, "dynamic");
    assert.equal(await callTool(client, "list_notes"), "No notes.");

    const before = kept.tokens;
    await expireTokens();
    assert.equal(await callTool(client, "list_notes"), "No notes.");
    assertRefreshed(before, kept.tokens);
  });
}

test("an answer streams, while the client steps up to the scope that the server asks for", async (t) => {
  const { client, consentFor } = await connect(t, SDKS.current);
  assert.equal(client.getNegotiatedProtocolVersion(), "2026-07-28");
  // The tool cannot end before a note is added, so its progress arrives only if nothing buffers the answer.
  const { promise: progress, resolve: onprogress } = Promise.withResolvers();
  const next = client.callTool({ name: "next_note" }, { onprogress, timeout: 300_000 });
  assert.deepEqual(await Promise.race([progress, next]), { progress: 0 });

  const add = () => callTool(client, "add_note", { text: "Buy milk" });
  assert.deepEqual((await consentFor(add)).scopes.toSorted(), ["Add notes", OFFLINE, "Read your notes"]);
  assert.equal(await add(), "Added.");
  assert.equal((await next).content[0].text, "Buy milk");

  const stranger = await connect(t, SDKS.current);
  assert.equal(await callTool(stranger.client, "list_notes"), "No notes.");
  assert.equal(await callTool(client, "list_notes"), "Buy milk");
});

test("a client steps up when a rule asks for more, and must ask again once the user removes it", async (t) => {
  const { client, page, consentFor } = await connect(t, SDKS.current);
  const list = () => callTool(client, "list_notes");
  await edge.probe.configure({ ROUTES: mcpRoutes("notes.read", "notes.write") });
  t.after(() => edge.probe.configure({ ROUTES: mcpRoutes("notes.read") }));
  assert.ok((await consentFor(list)).scopes.includes("Add notes"));
  assert.equal(await list(), "No notes.");

  await page.goto(`${url}/security/ui/account`);
  await press(page, "Remove: Desk Agent");
  await consentFor(list);
  assert.equal(await list(), "No notes.");
});

for (const [name, sdk] of Object.entries(SDKS)) {
  test(`the ${name} TypeScript client is known by its metadata document`, async (t) => {
    const id = `https://agent.example/${name}/client.json`;
    // A published document cannot know the port that the program will get.
    documents.set(id, { client_id: id, client_name: "Published Agent", redirect_uris: ["http://127.0.0.1/callback"] });
    const earlier = fetched.length;
    const { client, consent, kept } = await connect(t, sdk, authProvider(callbackUrl, { clientMetadataUrl: id }));
    assert.match(consent.text, /Published Agent wants[^]*Nobody has vouched.*agent\.example/);
    assert.equal(await callTool(client, "list_notes"), "No notes.");

    const before = kept.tokens;
    await expireTokens();
    assert.equal(await callTool(client, "list_notes"), "No notes.");
    assertRefreshed(before, kept.tokens);
    assert.equal(decodeJwt(kept.tokens.access_token).client_id, id);
    assert.deepEqual(fetched.slice(earlier), [id]);
  });
}

test("Python's client registers, signs in, calls a tool, steps up and refreshes", async (t) => {
  const [page, user] = await Promise.all([newTab(t, browser), management.newUser()]);
  const script = join(import.meta.dirname, "mcp_client.py");
  const python = spawn("python3", [script, mcpUrl, callbackUrl], { stdio: ["pipe", "pipe", "inherit"] });
  t.after(() => python.kill());
  const lines = createInterface({ input: python.stdout })[Symbol.asyncIterator]();
  const hear = async () =>
    JSON.parse((await lines.next()).value ?? assert.fail("Python stopped. Run npm run test:interop."));
  const tell = (value) => python.stdin.write(`${JSON.stringify(value)}\n`);
  const consent = async () => {
    const { callback, scopes } = await allow(page, (await hear()).open, user.credentials);
    tell(Object.fromEntries(callback));
    return scopes;
  };

  assert.deepEqual(await consent(), ["Read your notes", OFFLINE]);
  assert.equal((await hear()).answer, "No notes.");
  assert.ok((await consent()).includes("Add notes"));
  const added = await hear();
  assert.equal(added.answer, "Added.");

  await expireTokens();
  tell(LIFETIME + 1);
  const listed = await hear();
  assert.equal(listed.answer, "From Python");
  assertRefreshed(added.tokens, listed.tokens);
});

test("the example server refuses whoever goes around the Worker", async () => {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/list" });
  const headers = { "content-type": "application/json", "x-auth-id": "anyone", "x-auth-scopes": "notes.read" };
  const answer = await fetch(`${originUrl}/mcp`, { method: "POST", headers, body });
  assert.equal(answer.status, 403);
  assert.match(await answer.text(), /must come through the gateway/);
});
