// Panic messages put source paths into the Wasm. These flags keep the builder's folders out of them.
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { SetupError, probe, root } from "./process.js";

/** Cargo ignores the flags in its configuration once the environment gives any. */
function configuredFlags() {
  const list = /^rustflags = (\[.*\])/m.exec(readFileSync(join(root, ".cargo", "config.toml"), "utf8"))?.[1];
  if (!list) throw new SetupError(".cargo/config.toml has no line `rustflags = [...]`. Restore it from git.");
  return /** @type {string[]} */ (JSON.parse(list));
}

/**
 * The checkout needs no entry, since cargo names its files relative to it. With one, no two checkouts
 * could share compiled dependencies.
 * @param {NodeJS.ProcessEnv} env
 * @param {string} rustc
 * @returns {NodeJS.ProcessEnv}
 */
export function withRustflags(env, rustc) {
  // Where several match, the last wins.
  const folders = [
    [homedir(), "/builder"],
    [probe(rustc, ["--print", "sysroot"]), "/rust"],
    [resolve(env.CARGO_HOME || join(homedir(), ".cargo")), "/cargo"],
  ];
  const flags = [
    ...configuredFlags(),
    ...folders.filter(([from]) => from && from !== "/").map(([from, to]) => `--remap-path-prefix=${from}=${to}`),
    ...(env.CARGO_ENCODED_RUSTFLAGS?.split("\x1f") ?? env.RUSTFLAGS?.split(" ") ?? []).filter(Boolean),
  ];
  return { ...env, CARGO_ENCODED_RUSTFLAGS: flags.join("\x1f") };
}
