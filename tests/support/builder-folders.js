import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { ROOT } from "./miniflare-workers.js";

const { CARGO_HOME, RUSTUP_HOME, CARGO_TARGET_DIR } = process.env;
const HERE = [ROOT, homedir(), CARGO_HOME, RUSTUP_HOME, CARGO_TARGET_DIR]
  .filter(Boolean)
  .map((folder) => `${resolve(ROOT, folder)}/`);
// The last is where Debian keeps the standard library's source.
const ANYWHERE = ["/.cargo/registry", "/.rustup/", "/usr/lib/rustlib/"];

export function assertNamesNoFolder(file, others = []) {
  const content = readFileSync(file);
  for (const folder of [...HERE, ...ANYWHERE, ...others].filter((one) => one !== "//")) {
    const at = content.indexOf(folder);
    assert.equal(at, -1, `${file} names ${JSON.stringify(content.toString("latin1", at, at + 100))}`);
  }
}
