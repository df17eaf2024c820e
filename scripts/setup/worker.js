// Builds build/index.js, build/gate.wasm and build/issuer.wasm.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { exclusively } from "./lock.js";
import { binDirectory, installPackages, projectNode } from "./packages.js";
import { SetupError, root, run, step } from "./process.js";
import { WASM_TARGET, cacheDirectory, wasmEnvironment } from "./toolchain.js";

const INPUTS = ["src", "Cargo.toml", "Cargo.lock", ".cargo", "scripts/setup/worker.js", "scripts/setup/rustflags.js"];
const MODULES = ["gate", "issuer"];
const ENTRY = "build/index.js";
const OUTPUTS = [ENTRY, ...MODULES.map((name) => `build/${name}.wasm`)];
/** The packages that only compile for Wasm, as arguments for cargo. */
export const WASM_PACKAGES = MODULES.flatMap((name) => ["--package", `edge-${name}-worker`]);
/** For a profiler. The names add a tenth to the gzipped size. */
const keepsNames = Boolean(process.env.EDGE_AUTH_KEEP_NAMES);
const stampFile = join(root, "build", ".fingerprint");

/**
 * @param {string} path relative to the root
 * @returns {string[]}
 */
function filesUnder(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isDirectory()) return [path];
  return readdirSync(join(root, path))
    .toSorted()
    .flatMap((name) => filesUnder(`${path}/${name}`));
}

/** By content, because a checkout or a copy changes every file's time. */
function fingerprint() {
  const hash = createHash("sha256").update(String(keepsNames));
  for (const path of INPUTS.flatMap(filesUnder)) {
    const content = readFileSync(join(root, path));
    hash.update(`${path}\0${content.length}\0`).update(content);
  }
  return hash.digest("hex");
}

function upToDate() {
  return (
    [...OUTPUTS.map((path) => join(root, path)), stampFile].every(existsSync) &&
    readFileSync(stampFile, "utf8") === fingerprint()
  );
}

/** @param {string} crate */
function lockedVersion(crate) {
  const lock = readFileSync(join(root, "Cargo.lock"), "utf8");
  const version = new RegExp(`name = "${crate}"\\r?\\nversion = "(.+)"`).exec(lock)?.[1];
  if (!version) throw new SetupError(`Cargo.lock does not list ${crate}. Restore it from git.`);
  return version;
}

/**
 * Installs a build tool once for each user and version, and gives its path.
 * @param {string} crate
 * @param {string} version
 * @param {string} program
 */
async function cargoTool(crate, version, program) {
  const folder = join(cacheDirectory, `${crate}-${version}`);
  const path = join(folder, "bin", program);
  if (!existsSync(path)) {
    step(`Installing ${crate} ${version} into ${folder} (once, about 2 minutes)`);
    // A debug build installs in a third of the time and runs fast enough.
    const flags = ["--debug", "--locked", "--force", "--root", folder];
    await run("cargo", ["install", `${crate}@${version}`, ...flags], {
      failure: `Could not install ${crate}; cargo gives the cause above.`,
    });
  }
  return path;
}

/**
 * @param {string[]} args
 */
const esbuild = (...args) => run(join(binDirectory, "esbuild"), [...args, "--bundle", "--log-level=warning"]);

/**
 * Writes the module's Wasm file, and gives the argument by which esbuild finds its JavaScript.
 * @param {string} name
 * @param {string} release the folder that cargo has built into
 * @param {string} bindgen
 */
async function finishModule(name, release, bindgen) {
  const folder = join(release, `bindgen-${name}`);
  await run(bindgen, [
    join(release, `edge_${name}_worker.wasm`),
    "--no-typescript",
    "--out-name",
    "index",
    "--out-dir",
    folder,
  ]);
  // As a function, so that each instance can have a copy.
  const glue = join(folder, "glue.js");
  const asFunction = [
    "--banner:js=export default function (host) {",
    "--global-name=glue",
    "--footer:js=return glue }",
  ];
  await esbuild(join(folder, "index_bg.js"), "--format=iife", ...asFunction, `--outfile=${glue}`);
  // V8 compiles a function whole on its first call, so what a cold start skips must stay outside.
  const passes = ["-O", "--one-caller-inline-max-function-size=60", keepsNames ? "--debuginfo" : "--strip-debug"];
  await run(projectNode, [
    join(binDirectory, "wasm-opt"),
    join(folder, "index_bg.wasm"),
    ...passes,
    "--output",
    `build/${name}.wasm`,
  ]);
  return `--alias:${name}-glue=${glue}`;
}

async function compile() {
  const env = await wasmEnvironment();
  // The tool must have the version of the library that it goes with.
  const bindgen = await cargoTool("wasm-bindgen-cli", lockedVersion("wasm-bindgen"), "wasm-bindgen");

  step("Building the Worker (about 3 minutes the first time)");
  const built = fingerprint();
  rmSync(stampFile, { force: true });
  const failure = "The Worker did not build; the cause is above.";
  await run("cargo", ["build", ...WASM_PACKAGES, "--release", "--locked", "--target", WASM_TARGET], { env, failure });
  const release = resolve(root, env.CARGO_TARGET_DIR || "target", WASM_TARGET, "release");
  // The tools load every Wasm file that they find there.
  for (const path of filesUnder("build").filter((file) => file.endsWith(".wasm"))) rmSync(join(root, path));
  mkdirSync(join(root, "build"), { recursive: true });
  const aliases = await Promise.all(MODULES.map((name) => finishModule(name, release, bindgen)));
  const externals = ["--external:cloudflare:*", "--external:*.wasm"];
  await esbuild(
    "src/workers/runtime/entry.ts",
    ...aliases,
    ...externals,
    "--minify",
    "--format=esm",
    `--outfile=${ENTRY}`,
  );
  writeFileSync(stampFile, built);
}

export async function buildWorker() {
  await installPackages();
  if (upToDate()) return;
  await exclusively(async () => {
    if (!upToDate()) await compile();
  });
}
