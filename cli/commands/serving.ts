// What the commands that keep running have in common.
import { EXIT_INTERRUPTED, UsageError } from "../terminal/errors.ts";

export function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new UsageError("--port needs a number from 0 to 65535.");
  return Number(text);
}

/** npx passes a signal only to the shell between it and this process. */
export function endWithNpx(): void {
  if (process.env.npm_lifecycle_event !== "npx") return;
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && process.exit(EXIT_INTERRUPTED), 250).unref();
}
