// Finds a Rust toolchain that can compile to Wasm.
import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { SetupError, probe, root, run, step } from "./process.js";
import { withRustflags } from "./rustflags.js";

export const WASM_TARGET = "wasm32-unknown-unknown";
export const cacheDirectory = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "edge-auth");

const DEBIAN_PACKAGES = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];
const DEBIAN_PROGRAMS = ["rustc", "cargo", "cargo-clippy", "clippy-driver"];
const ADD_TARGET = `rustup target add ${WASM_TARGET}`;

export function requireRust() {
  const needed = /^rust-version = "1\.(\d+)/m.exec(readFileSync(join(root, "Cargo.toml"), "utf8"));
  const minimum = Number(needed?.[1]);
  const found = /^rustc (1\.(\d+)\S*)/.exec(probe("rustc", ["--version"]) ?? "");
  if (!found || !probe("cargo", ["--version"])) {
    throw new SetupError(
      `Rust is not installed. Install Rust 1.${minimum} or later from https://rustup.rs, ` +
        "open a new terminal and run this again.",
    );
  }
  if (Number(found[2]) < minimum) {
    throw new SetupError(`Rust ${found[1]} is older than 1.${minimum}. Run: rustup update stable`);
  }
  if (process.platform !== "win32" && !probe("cc", ["--version"])) {
    const install = process.platform === "darwin" ? "xcode-select --install" : "sudo apt-get install build-essential";
    throw new SetupError(`Rust needs a C compiler to link with, and there is no cc. Run: ${install}`);
  }
}

/** @param {string} rustc */
function wasmLibraryFolder(rustc) {
  return probe(rustc, ["--target", WASM_TARGET, "--print", "target-libdir"]) ?? "";
}

async function addRustupTarget() {
  if (existsSync(wasmLibraryFolder("rustc"))) return true;
  step(`Adding the ${WASM_TARGET} target`);
  return run("rustup", ["target", "add", WASM_TARGET]).then(
    () => true,
    () => false,
  );
}

function hasDebianPackages() {
  const states = probe("dpkg-query", ["-W", "-f=${db:Status-Status}\n", ...DEBIAN_PACKAGES]);
  return states?.split("\n").every((state) => state === "installed") ?? false;
}

async function installDebianPackages() {
  if (hasDebianPackages()) return;
  if (!probe("apt-get", ["--version"])) {
    throw new SetupError(`Rust's Wasm target is missing. Install rustup, then run: ${ADD_TARGET}`);
  }
  const install = ["install", "-y", "--no-install-recommends", ...DEBIAN_PACKAGES];
  if (process.getuid?.() !== 0) {
    throw new SetupError(
      `Rust's Wasm target is missing. Run either\n  ${ADD_TARGET}\nor, for Debian's compiler,\n` +
        `  sudo apt-get ${install.join(" ")}`,
    );
  }
  step("Installing Debian's Rust compiler and library source");
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  // One unreachable source fails the update; the install says whether that mattered.
  await run("apt-get", ["update"], { env }).catch(() => {});
  await run("apt-get", install, { env });
}

/** Debian's compiler comes without rust-lld. */
function wasmLinker() {
  const hostLibraries = probe("rustc", ["--print", "target-libdir"]) ?? "";
  const rustLld = join(dirname(hostLibraries), "bin", "rust-lld");
  if (existsSync(rustLld)) return rustLld;
  if (probe("wasm-ld", ["--version"])) return "wasm-ld";
  throw new SetupError("There is no Wasm linker. Run: sudo apt-get install lld");
}

/** A folder with only Debian's Rust programs: /usr/bin first on PATH would also change `node`. */
function debianPrograms() {
  const folder = join(cacheDirectory, "debian-bin");
  mkdirSync(folder, { recursive: true });
  for (const name of DEBIAN_PROGRAMS) {
    if (!existsSync(join(folder, name))) symlinkSync(`/usr/bin/${name}`, join(folder, name));
  }
  return folder;
}

/** @returns {Promise<NodeJS.ProcessEnv>} the environment in which cargo compiles to Wasm */
export async function wasmEnvironment() {
  const choice = process.env.EDGE_AUTH_TOOLCHAIN || "rustup";
  if (choice !== "rustup" && choice !== "debian") {
    throw new SetupError(`EDGE_AUTH_TOOLCHAIN is "${choice}". Set it to rustup or debian.`);
  }
  requireRust();
  if (choice === "rustup") {
    if (await addRustupTarget()) return withRustflags(process.env, "rustc");
    step("rustup could not add the target; trying Debian's compiler");
  }
  await installDebianPackages();
  const env = {
    ...process.env,
    PATH: debianPrograms() + delimiter + process.env.PATH,
    RUSTC_BOOTSTRAP: "1",
    CARGO_UNSTABLE_BUILD_STD: "std,panic_abort",
    CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER: wasmLinker(),
    // Two compilers in one target folder would keep rebuilding each other's work.
    CARGO_TARGET_DIR: resolve(root, process.env.CARGO_TARGET_DIR || "target", "debian"),
  };
  return withRustflags(env, "/usr/bin/rustc");
}
