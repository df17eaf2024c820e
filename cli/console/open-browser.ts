import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { printNote } from "../output.ts";

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer.exe" };
const KEEP_FILE_MS = 60_000;

/** Every user of this machine can read a command line, so the link travels in a file that they cannot. */
export function openBrowser(link: string): void {
  const folder = mkdtempSync(join(tmpdir(), "edge-auth-console-"));
  const file = join(folder, "open.html");
  writeFileSync(file, `<!doctype html><meta http-equiv="refresh" content="0;url=${link}">`, { mode: 0o600 });
  const remove = () => rmSync(folder, { recursive: true, force: true });
  setTimeout(remove, KEEP_FILE_MS).unref();
  process.once("exit", remove);

  spawn(OPENERS[process.platform] ?? "xdg-open", [file], { stdio: "ignore", detached: true })
    .on("error", () => printNote("No browser could be started. Open the link yourself."))
    .unref();
}
