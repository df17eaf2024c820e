import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { printNote } from "../terminal/output.ts";

const KEEP_FILE_MS = 60_000;

/** Every user of this machine can read a command line, so the link travels in a file that they cannot. */
export async function openBrowser(link: string): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "edge-auth-console-"));
  const file = join(folder, "open.html");
  writeFileSync(file, `<!doctype html><meta http-equiv="refresh" content="0;url=${link}">`, { mode: 0o600 });
  const remove = () => rmSync(folder, { recursive: true, force: true });
  setTimeout(remove, KEEP_FILE_MS).unref();
  process.once("exit", remove);

  const { default: open } = await import("open");
  await open(file).catch(() => printNote("No browser could be started. Open the link yourself."));
}
