import { cpSync, existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { assertNamesNoFolder } from "../support/builder-folders.js";
import { ROOT } from "../support/miniflare-workers.js";
import { Newcomer, run, shellEnvironment } from "./newcomer.js";

/** The working tree as one commit, so that uncommitted changes are tested too. */
async function commitCopy(folder) {
  const listing = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT });
  for (const path of listing.stdout.split("\0").filter((one) => one && existsSync(join(ROOT, one)))) {
    cpSync(join(ROOT, path), join(folder, path));
  }
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null" };
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.test"];
  for (const args of [["init"], ["add", "--all"], [...author, "commit", "--message=copy"]]) {
    await run("git", args, { cwd: folder, env });
  }
}

const skip = !existsSync(join(ROOT, ".git")) && "this is not a git checkout";

test("installing from a git URL builds a package that then needs only Node", { skip }, async (t) => {
  const newcomer = new Newcomer();
  t.after(() => newcomer.remove());
  const repository = join(newcomer.home, "repository");
  await commitCopy(repository);
  await newcomer.install(`git+file://${repository}`, {
    PATH: shellEnvironment().PATH,
    // The dependencies that set-up compiled save minutes here.
    CARGO_TARGET_DIR: resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target"),
  });
  // npm built it in a clone under its cache.
  for (const path of ["build/gate.wasm", "build/issuer.wasm", "build/index.js", "dist/main.js"]) {
    assertNamesNoFolder(join(newcomer.site, "node_modules", "edge-auth", path), ["git-clone"]);
  }
  await newcomer.reachOrigin(t);
});
