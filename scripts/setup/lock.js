import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { root, step } from "./process.js";

const lockFile = join(root, "build", ".lock");

function holderIsGone() {
  try {
    const pid = Number(readFileSync(lockFile, "utf8"));
    if (pid > 0) process.kill(pid, 0);
    return pid === process.pid;
  } catch (error) {
    return /** @type {NodeJS.ErrnoException} */ (error).code === "ESRCH";
  }
}

function tryLock() {
  if (holderIsGone()) rmSync(lockFile, { force: true });
  try {
    writeFileSync(lockFile, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    if (/** @type {NodeJS.ErrnoException} */ (error).code === "EEXIST") return false;
    throw error;
  }
}

/**
 * Instances that start side by side take turns at installing and building.
 * @param {() => Promise<void>} work
 */
export async function exclusively(work) {
  mkdirSync(dirname(lockFile), { recursive: true });
  for (let waited = false; !tryLock(); waited = true) {
    if (!waited) step(`Waiting for another set-up to finish (${lockFile})`);
    await sleep(250);
  }
  try {
    await work();
  } finally {
    rmSync(lockFile, { force: true });
  }
}
