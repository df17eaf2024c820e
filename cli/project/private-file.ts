// Files that hold secrets: for the owner alone, and never seen half written.
import { existsSync, linkSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { CliError } from "../terminal/errors.ts";

function draft(path: string, text: string): string {
  const draftPath = `${path}.${process.pid}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draftPath, text, { mode: 0o600, flush: true });
  return draftPath;
}

export function writePrivateFile(path: string, text: string): void {
  renameSync(draft(path, text), path);
}

/** Leaves the file alone if another process was first. */
export function createPrivateFile(path: string, text: string): void {
  const draftPath = draft(path, text);
  try {
    linkSync(draftPath, path);
  } catch {
    // Some file systems have no links.
    if (!existsSync(path)) renameSync(draftPath, path);
  } finally {
    rmSync(draftPath, { force: true });
  }
}

export function readPrivateJson<T>(path: string): T | undefined {
  if (!existsSync(path)) return undefined;
  const text = readFileSync(path, "utf8");
  try {
    return JSON.parse(text);
  } catch {
    // The parser's message would quote the file.
    throw new CliError(`${path} is not valid JSON. Restore it, or delete it to start afresh.`);
  }
}
