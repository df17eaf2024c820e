// The console's tasks, with the tool and the Worker of the installed package.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { bundleTool } from "../../scripts/bundle-tool.js";
import { consoleOf } from "../cli/console-server.js";
import { serving } from "../cli/dev-server.js";
import { Newcomer, run, shellEnvironment } from "../package/newcomer.js";
import { chromiumForFile } from "../support/chromium.js";
import { Management } from "../support/management.js";
import { ROOT } from "../support/miniflare-workers.js";
import { SETTINGS, testTasks } from "./console-tasks.js";

/** Packs a copy that has no `prepare` script, so the Worker is the one already built. */
async function pack(cwd) {
  const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  for (const path of manifest.files.filter((name) => name !== "dist"))
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  await bundleTool(join(cwd, "dist"));
  const [{ filename }] = JSON.parse((await run("npm", ["pack", "--json"], { cwd, env: shellEnvironment() })).stdout);
  return join(cwd, filename);
}

const newcomer = new Newcomer();
const servers = [];
after(async () => {
  for (const server of servers) await server.stop();
  newcomer.remove();
});

async function start(untilReady, ...args) {
  servers.unshift(await untilReady(spawn(newcomer.command, args, { cwd: newcomer.site, env: newcomer.env })));
  return servers[0];
}

await newcomer.install(await pack(join(newcomer.home, "package")));
await newcomer.run(newcomer.command, ["init"]);
const edge = await start(
  serving,
  "dev",
  "--port",
  "0",
  ...Object.entries(SETTINGS).flatMap((setting) => ["--var", setting.join(":")]),
);
await newcomer.run(newcomer.command, ["login", "--url", edge.url], {
  EDGE_AUTH_PASSWORD: "dotadmin",
  EDGE_AUTH_CLIENT_SECRET: "admin",
});
const served = await start(consoleOf, "console", "--no-open");

testTasks({ edge, served, root: await Management.signIn(edge), browser: await chromiumForFile() });

test("the page is prebuilt, with the licence of its library", async () => {
  assert.equal(existsSync(join(newcomer.site, "node_modules", "preact")), false);
  assert.match((await served.call("/main.js")).text, /Includes Preact[^]*MIT License/);
});
