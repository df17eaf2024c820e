// npm start and plain wrangler, in a copy of this checkout that has been built but never run.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { appendFileSync, cpSync, existsSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { serving } from "../cli/dev-server.js";
import { bodyOf } from "../support/client.js";
import { startEchoOrigin } from "../support/echo-origin.js";
import { ROOT } from "../support/miniflare-workers.js";
import { until } from "../support/until.js";
import { pathWithOnly, run, shellEnvironment } from "./newcomer.js";

const COPIED = [".cargo", "build", "cli", "migrations", "scripts", "seed", "src"];
const MANIFESTS = ["Cargo.toml", "Cargo.lock", "package.json", "package-lock.json", "wrangler.toml"];
const copy = mkdtempSync(join(tmpdir(), "edge-auth-checkout-"));
// Without cargo, a needless rebuild would fail these tests.
const env = {
  ...shellEnvironment(),
  PATH: pathWithOnly(join(copy, "path"), ["node", "npm", "npx", "sh"]),
  XDG_CONFIG_HOME: copy,
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  WRANGLER_HIDE_BANNER: "true",
};
const options = { cwd: copy, env };

/** Whether any process of the group that `leader` started is still running. */
function groupIsAlive(leader) {
  const processes = execFileSync("ps", ["-A", "-o", "pgid=,stat="], { encoding: "utf8" });
  return new RegExp(`^ *${leader.pid} +[^Z ]`, "m").test(processes);
}

before(() => {
  for (const path of [...COPIED, ...MANIFESTS].filter((one) => existsSync(join(ROOT, one)))) {
    cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
});

after(() => rmSync(copy, { recursive: true, force: true }));

for (const [how, send] of [
  ["Ctrl-C", (npm) => process.kill(-npm.pid, "SIGINT")],
  ["SIGTERM to npm alone", (npm) => npm.kill("SIGTERM")],
]) {
  test(`npm start serves in front of the demo origin, and ${how} leaves no process`, async (t) => {
    const npm = spawn("npm", ["start", "--", "--port", "0"], { ...options, detached: true });
    t.after(() => groupIsAlive(npm) && process.kill(-npm.pid, "SIGKILL"));
    const dev = await serving(npm);
    const { access_token: token } = await dev.signIn();
    assert.equal(bodyOf(await dev.call("/users/1", { token })).headers["x-auth-kind"], "user");
    assert.ok(groupIsAlive(npm));
    send(npm);
    await until(() => !groupIsAlive(npm), "every process to end");
  });
}

test("after that, plain wrangler dev has the keys and the seeded accounts", async (t) => {
  const origin = await startEchoOrigin();
  t.after(() => origin.stop());
  const args = [
    "dev",
    "--ip",
    "127.0.0.1",
    "--port",
    "0",
    "--inspector-port",
    "0",
    "--var",
    `ORIGIN_URL:${origin.url}`,
  ];
  const wrangler = spawn("npx", ["wrangler", ...args], { ...options, detached: true });
  t.after(async () => {
    if (groupIsAlive(wrangler)) process.kill(-wrangler.pid, "SIGTERM");
    await until(() => !groupIsAlive(wrangler), "wrangler to end");
  });
  const dev = await serving(wrangler);
  bodyOf(await dev.call("/users/1", { token: (await dev.signIn()).access_token }));
  assert.equal(origin.requests[0].headers["x-auth-identity"], "test@dotkernel.com");
});

test("plain wrangler bundles it, and knows which migrations were applied", async () => {
  assert.match((await run("npx", ["wrangler", "deploy", "--dry-run"], options)).stdout, /Total Upload/);
  const { stdout } = await run("npx", ["wrangler", "d1", "migrations", "list", "DB", "--local"], options);
  assert.match(stdout, /No migrations to apply/);
});

test("a change to the source asks for a build, and without Rust says what to install", async () => {
  appendFileSync(join(copy, "src", "lib.rs"), "\n");
  await assert.rejects(run("npm", ["start", "--", "--port", "0"], options), {
    code: 1,
    stderr: /Rust is not installed\. Install Rust 1\.\d+ or later from https:\/\/rustup\.rs/,
  });
});
