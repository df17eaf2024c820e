// Follows docs/mcp.md, with the checkout's packages in place of installed ones.
import assert from "node:assert/strict";
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import { startDev } from "../cli/dev-server.js";
import { Operator } from "../cli/operator.js";
import { chromiumForFile, newTab } from "../support/chromium.js";
import { allow, authProvider, callTool } from "../support/mcp-site.js";
import { ROOT } from "../support/miniflare-workers.js";
import { otherSite } from "../support/plain-site.js";
import { spawnOrigin } from "./spawn-origin.js";

const browser = await chromiumForFile();
const { sameSite } = await otherSite();
const guide = readFileSync(join(ROOT, "docs/mcp.md"), "utf8");

test("the guide's settings, server and scopes give a protected MCP server", async (t) => {
  const operator = new Operator();
  const inFolder = (name) => join(operator.folder, name);
  const running = [];
  t.after(() => Promise.all(running.map((server) => server.stop())).then(() => operator.remove()));

  await operator.json(/^npx edge-auth (init .*)/m.exec(guide)[1].split(" "));
  cpSync(join(ROOT, /^cp node_modules\/edge-auth\/(\S+)\/\*/m.exec(guide)[1]), operator.folder, { recursive: true });
  operator.write("package.json", '{"type":"module"}');
  symlinkSync(join(ROOT, "node_modules"), inFolder("node_modules"));
  const settings = guide.split("```toml\n")[1].split("```")[0];
  const written = readFileSync(inFolder("wrangler.toml"), "utf8").replace(/^ROUTES = \[[^]*?^\]/m, settings);
  operator.write("wrangler.toml", written);

  const dev = await startDev(operator);
  running.push(dev);
  const [, secrets, file] = /^npx node --env-file=(\S+) (\S+)/m.exec(guide);
  const origin = await spawnOrigin(process.execPath, [`--env-file=${inFolder(secrets)}`, inFolder(file)], {
    PORT: "0",
  });
  running.push(origin);
  await dev.reloadedBy(() => operator.write("wrangler.toml", written.replace("http://127.0.0.1:3000", origin.url)));
  await operator.logIn(dev.url);
  for (const [, command, description] of guide.matchAll(/^npx edge-auth (scope create .*) "(.*)"/gm)) {
    await operator.json([...command.split(" "), description]);
  }

  const provider = authProvider(`${sameSite}/callback`);
  const newTransport = () => new StreamableHTTPClientTransport(new URL("/mcp", dev.url), { authProvider: provider });
  const [client, first] = [new Client({ name: "reader", version: "1.0.0" }), newTransport()];
  await assert.rejects(client.connect(first), UnauthorizedError);
  const { scopes, callback } = await allow(await newTab(t, browser), provider.kept.authorizationUrl);
  assert.equal(scopes[0], "Read your notes");
  await first.finishAuth(callback);
  await client.connect(newTransport());
  assert.equal(await callTool(client, "list_notes"), /now answers\s`(.*?)`/.exec(guide)[1]);
  await client.close();
});
