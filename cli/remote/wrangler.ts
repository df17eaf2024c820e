// Runs wrangler: without a shell, and without a secret among its arguments.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { stripVTControlCharacters } from "node:util";
import type { Project } from "../project/config.ts";
import { CliError, EXIT_INTERRUPTED } from "../terminal/errors.ts";
import { hintsFor } from "./hints.ts";

const WRANGLER = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin", "wrangler.js");

const QUIET = {
  WRANGLER_HIDE_BANNER: "true",
  // Its log file would keep the rows that a query returns.
  WRANGLER_WRITE_LOGS: "false",
  // Answers are read from what it prints.
  WRANGLER_LOG: "log",
  FORCE_COLOR: "0",
};

function failure(project: Project, args: string[], output: string, shown: boolean): CliError {
  const command = args.slice(0, 3).filter((word) => /^[a-z]\w*$/.test(word));
  const said = stripVTControlCharacters(output).trim();
  const lines = [`wrangler ${command.join(" ")} failed:`, ...(shown ? [] : [said]), ...hintsFor(said, project)];
  return new CliError(lines.join("\n"));
}

interface RunOptions {
  env?: Record<string, string>;
  /** At a terminal, let wrangler ask its questions; without one it answers them itself. */
  mayAsk?: boolean;
}

/** Gives what wrangler printed, unless that went to the terminal. */
export async function wrangler(project: Project, args: string[], { env, mayAsk }: RunOptions = {}): Promise<string> {
  const atTerminal = mayAsk === true && process.stdin.isTTY && process.stderr.isTTY;
  const { EDGE_AUTH_PASSWORD: _password, EDGE_AUTH_TOKEN: _token, ...inherited } = process.env;
  const child = spawn(process.execPath, [WRANGLER, ...args, "--config", project.configPath], {
    cwd: project.folder,
    env: { ...inherited, ...QUIET, ...env },
    stdio: atTerminal ? ["inherit", process.stderr, "pipe"] : ["ignore", "pipe", "pipe"],
  });
  // Its questions go to stdout. Its errors are read too, for the hints.
  if (atTerminal) child.stderr?.on("data", (chunk) => process.stderr.write(chunk));
  // Waiting for wrangler to end, rather than dying with it, lets the callers remove their files.
  let interrupted = false;
  const stop = (signal: NodeJS.Signals) => {
    interrupted = true;
    child.kill(signal);
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  const read = (stream: Readable | null) => (stream ? text(stream) : "");
  const [stdout, stderr, [code]] = await Promise.all([read(child.stdout), read(child.stderr), once(child, "close")]);
  process.off("SIGINT", stop).off("SIGTERM", stop);
  if (interrupted) throw new CliError("Interrupted.", EXIT_INTERRUPTED);
  if (code !== 0) throw failure(project, args, stdout + stderr, atTerminal);
  return stdout;
}

export async function wranglerList<T>(project: Project, args: string[]): Promise<T[]> {
  const output = await wrangler(project, args);
  try {
    // A notice, such as one about a proxy, can come before the list.
    return JSON.parse(output.slice(output.search(/^\[/m)));
  } catch {
    throw new CliError(`wrangler ${args.slice(0, 2).join(" ")} did not print a JSON list.`);
  }
}

/** A file that only this user can read, for as long as `use` runs. */
export async function withTemporaryFile<T>(content: string, use: (path: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "edge-auth-"));
  try {
    const path = join(folder, "input");
    writeFileSync(path, content, { mode: 0o600 });
    return await use(path);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
