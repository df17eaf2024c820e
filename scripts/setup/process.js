// Set-up runs before any package is installed, so this folder uses only what Node 20 has.
import { spawn, spawnSync } from "node:child_process";
import { constants } from "node:os";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** A failure whose message tells the user what to do. */
export class SetupError extends Error {
  /** @param {string} message */
  constructor(message, exitCode = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** @param {string} text */
export function step(text) {
  console.error(`==> ${text}`);
}

/**
 * What a quick command prints, or undefined if it is missing or fails.
 * @param {string} command
 * @param {string[]} args
 */
export function probe(command, args) {
  const result = spawnSync(command, args, { cwd: root, encoding: "utf8" });
  return result.status === 0 ? result.stdout.trim() : undefined;
}

/**
 * @param {number} pid
 * @returns {number[]}
 */
function withDescendants(pid) {
  const children = probe("pgrep", ["-P", String(pid)])?.split("\n") ?? [];
  return [pid, ...children.flatMap((child) => withDescendants(Number(child)))];
}

/**
 * Runs a command to its end. Its stdout goes to stderr, which keeps `npm pack --json` readable.
 * @param {string} command
 * @param {string[]} args
 * @param {{ env?: NodeJS.ProcessEnv, cwd?: string, keepStdout?: boolean, failure?: string }} [options]
 * @returns {Promise<void>}
 */
export function run(command, args, { env, cwd = root, keepStdout = false, failure } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { cwd, env, stdio: ["inherit", keepStdout ? 1 : 2, 2] });
    // npm and cargo do not pass signals on, so the whole tree gets them from here.
    /** @param {NodeJS.Signals} signal */
    const stop = (signal) => {
      for (const pid of child.pid === undefined ? [] : withDescendants(child.pid)) {
        try {
          process.kill(pid, signal);
        } catch {
          // It has ended already.
        }
      }
      child.on("close", () => process.exit(128 + constants.signals[signal]));
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
    child.on("error", (error) => reject(new SetupError(`Cannot run ${command}: ${error.message}`)));
    child.on("close", (code) => {
      process.off("SIGINT", stop).off("SIGTERM", stop);
      if (code === 0) resolve();
      else reject(new SetupError(failure ?? `Failed: ${[command, ...args].join(" ")}`, code ?? 1));
    });
  });
}

/** @param {() => Promise<void>} script */
export async function main(script) {
  try {
    if (Number.parseInt(process.versions.node) < 20) {
      throw new SetupError(`Node ${process.versions.node} is too old. Install Node 20 or later.`);
    }
    await script();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    if (error.message) console.error(`\n${error.message}`);
    process.exitCode = error.exitCode;
  }
}
