// Where an export goes: stdout, or a file that is for its owner alone and never seen half written.
import { createWriteStream, existsSync, renameSync, rmSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { CliError, messageOf, UsageError } from "../terminal/errors.ts";

export function checkDestination(path: string | undefined): void {
  if (path === undefined && process.stdout.isTTY) {
    throw new UsageError("An export holds password hashes. Name a file for it, or pipe it.");
  }
  if (path !== undefined && existsSync(path)) throw new CliError(`${path} exists. Remove it, or name another file.`);
}

export async function writeExport(text: AsyncIterable<string>, path: string | undefined): Promise<void> {
  if (path === undefined) return pipeline(text, process.stdout, { end: false });

  const draft = `${path}.${process.pid}.tmp`;
  const discard = () => rmSync(draft, { force: true });
  process.once("exit", discard);
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.once(signal, () => {
      discard();
      // While workerd or wrangler runs, their listeners end this process.
      if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
    });
  }
  try {
    await pipeline(text, createWriteStream(draft, { flags: "wx", mode: 0o600, flush: true }));
    renameSync(draft, path);
  } catch (error) {
    throw new CliError(`${messageOf(error)}\n${path} was not written.`);
  }
}
