// Builds build/index.js and build/index_bg.wasm.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { exclusively } from "./lock.js";
import { binDirectory, installPackages, projectNode } from "./packages.js";
import { SetupError, root, run, step } from "./process.js";
import { cacheDirectory, wasmEnvironment } from "./toolchain.js";

const INPUTS = ["src", "Cargo.toml", "Cargo.lock", ".cargo", "scripts/setup/worker.js", "scripts/setup/rustflags.js"];
const OUTPUTS = /** @type {const} */ (["build/index.js", "build/index_bg.wasm"]);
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
      failure:
        `Could not install ${crate}; cargo gives the cause above. If it names OpenSSL or ` +
        "pkg-config, run: sudo apt-get install pkg-config libssl-dev",
    });
  }
  return path;
}

/** Puts our entry point around worker-build's, and drops the function names that it always keeps. */
async function finish() {
  const [script, wasm] = OUTPUTS;
  await run(join(binDirectory, "esbuild"), [
    "src/cloudflare/entry.js",
    `--alias:worker-build-output=./${script}`,
    "--external:cloudflare:*",
    "--external:*.wasm",
    `--outfile=${script}`,
    "--allow-overwrite",
    "--bundle",
    "--minify",
    "--format=esm",
    "--log-level=warning",
  ]);
  if (keepsNames) return;
  await run(projectNode, [join(binDirectory, "wasm-opt"), wasm, "--strip-debug", "--output", wasm]);
}

async function compile() {
  const env = await wasmEnvironment();
  // Each tool must have the version of the library that it goes with.
  const bindgen = await cargoTool("wasm-bindgen-cli", lockedVersion("wasm-bindgen"), "wasm-bindgen");
  const workerBuild = await cargoTool("worker-build", lockedVersion("worker"), "worker-build");

  step("Building the Worker (about 3 minutes the first time)");
  const built = fingerprint();
  rmSync(stampFile, { force: true });
  await run(workerBuild, ["--release"], {
    failure: "The Worker did not build; the cause is above.",
    env: {
      ...env,
      PATH: binDirectory + delimiter + env.PATH,
      // Without these three, worker-build downloads its own copies from GitHub.
      WASM_BINDGEN_BIN: bindgen,
      WASM_OPT_BIN: join(binDirectory, "wasm-opt"),
      ESBUILD_BIN: join(binDirectory, "esbuild"),
    },
  });
  await finish();
  writeFileSync(stampFile, built);
}

export async function buildWorker() {
  await installPackages();
  if (upToDate()) return;
  await exclusively(async () => {
    if (!upToDate()) await compile();
  });
}
