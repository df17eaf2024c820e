// Someone with an empty folder, Node and npm.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { serving, untilGone } from "../cli/dev-server.js";
import { bodyOf } from "../support/client.js";
import { startEchoOrigin } from "../support/echo-origin.js";

export const run = promisify(execFile);

/** The user's environment, without what `npm test` and the test runner add. */
export function shellEnvironment() {
  const added = /^(npm_(?!config_(registry|cache|userconfig)$)|INIT_CWD$|NODE_TEST_|NODE$)/;
  const path = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
  const kept = Object.entries(process.env).filter(([name]) => !added.test(name));
  return { ...Object.fromEntries(kept), PATH: path.join(delimiter), WRANGLER_SEND_METRICS: "false" };
}

/** A PATH folder that has these programs of the machine and no others. */
export function pathWithOnly(folder, programs) {
  mkdirSync(folder);
  for (const program of programs) {
    const places = shellEnvironment().PATH.split(delimiter);
    symlinkSync(places.map((place) => join(place, program)).find(existsSync), join(folder, program));
  }
  return folder;
}

export class Newcomer {
  home = mkdtempSync(join(tmpdir(), "edge-auth-newcomer-"));
  site = join(this.home, "my site");
  command = join(this.site, "node_modules", ".bin", "edge-auth");
  env = {
    ...shellEnvironment(),
    PATH: pathWithOnly(join(this.home, "bin"), ["node", "npm", "npx", "sh"]),
    XDG_CONFIG_HOME: this.home,
  };

  constructor() {
    mkdirSync(this.site);
    writeFileSync(join(this.site, "package.json"), "{}");
  }

  run(program, args, env) {
    return run(program, args, { cwd: this.site, env: { ...this.env, ...env }, maxBuffer: 64 * 1024 * 1024 });
  }

  install(source, env) {
    return this.run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", source], env);
  }

  /** init, dev, a new user, a sign-in and a request that reaches an origin. */
  async reachOrigin(t) {
    const origin = await startEchoOrigin();
    t.after(() => origin.stop());
    await this.run(this.command, ["init", "--origin", origin.url]);
    const dev = await serving(spawn("npx", ["edge-auth", "dev", "--port", "0"], { cwd: this.site, env: this.env }));
    try {
      const admin = { EDGE_AUTH_PASSWORD: "dotadmin", EDGE_AUTH_CLIENT_SECRET: "admin" };
      await this.run(this.command, ["login", "--url", dev.url], admin);
      await this.run(this.command, ["user", "create", "ana@example.test"], {
        EDGE_AUTH_NEW_PASSWORD: "ana's password",
      });
      const { access_token: token } = await dev.signIn({ username: "ana@example.test", password: "ana's password" });
      bodyOf(await dev.call("/users/1", { token }));
      assert.equal(origin.requests[0].headers["x-auth-identity"], "ana@example.test");
    } finally {
      await dev.stop();
    }
    await untilGone(dev.url);
  }

  remove() {
    rmSync(this.home, { recursive: true, force: true });
  }
}
