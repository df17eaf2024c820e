// The packed tarball, on the machine's own Node and with no cargo on PATH.
import assert from "node:assert/strict";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { assertNamesNoFolder } from "../support/builder-folders.js";
import { ROOT } from "../support/miniflare-workers.js";
import { Newcomer, run, shellEnvironment } from "./newcomer.js";

const COMPOSER = ["dotkernel/composer.json", "dotkernel/src/ConfigProvider.php"];
const newcomer = new Newcomer();
let files;

before(async () => {
  const pack = ["pack", "--json", "--pack-destination", newcomer.home];
  const [tarball] = JSON.parse((await run("npm", pack, { cwd: ROOT, env: shellEnvironment() })).stdout);
  files = tarball.files.map(({ path }) => path);
  await newcomer.install(join(newcomer.home, tarball.filename));
});

after(() => newcomer.remove());

test("the package holds what runs, and no source or keys", () => {
  for (const path of [
    "build/gate.wasm",
    "build/issuer.wasm",
    "dist/main.js",
    "migrations/0001_initial.sql",
    "seed/base.sql",
    ...COMPOSER,
  ]) {
    assert.ok(files.includes(path), path);
  }
  const unwanted = /^(src|cli|tests|scripts|target)\/|\.dev\.vars|\.wrangler|node_modules|__pycache__/;
  assert.deepEqual(
    files.filter((path) => unwanted.test(path)),
    [],
  );
});

test("no packed file names a folder of the builder", () => {
  for (const path of files) assertNamesNoFolder(join(newcomer.site, "node_modules", "edge-auth", path));
});

test("a new user goes from init to an authenticated request", (t) => newcomer.reachOrigin(t));

test("the written configuration bundles, through the tool and through plain wrangler", async () => {
  const config = readFileSync(join(newcomer.site, "wrangler.toml"), "utf8");
  assert.match(config, /main = "node_modules\/edge-auth\/build\/index.js"/);
  assert.match((await newcomer.run(newcomer.command, ["deploy", "--dry-run"])).stdout, /the bundle builds/);
  const plain = await newcomer.run("npx", ["wrangler", "deploy", "--dry-run"], { WRANGLER_HIDE_BANNER: "true" });
  assert.match(plain.stdout, /env\.DB/);
});

test("an old Node hands over to the packaged one, or says what to install", async () => {
  const pretend = join(newcomer.home, "old-node.cjs");
  writeFileSync(pretend, 'Object.defineProperty(process.versions, "node", { value: "18.20.0" });');
  const onOldNode = () => newcomer.run("node", ["--require", pretend, newcomer.command, "--help"]);
  assert.match((await onOldNode()).stdout, /Usage: edge-auth/);

  rmSync(join(newcomer.site, "node_modules", "node"), { recursive: true });
  await assert.rejects(onOldNode(), {
    code: 1,
    stderr: /^edge-auth needs Node 22\.19 or later, and this is 18\.20\.0\.\nInstall.*\n$/,
  });
});
