import cliProgress from "cli-progress";
import { printable, printNote } from "../terminal/output.ts";

export interface Progress {
  advance(rows: number): void;
  /** Prints a line above the bar. */
  note(line: string): void;
  stop(): void;
}

/** A bar on stderr if that is a terminal. A log file gets only the notes. */
export function startProgress(total: number): Progress {
  if (!process.stderr.isTTY) return { advance: () => {}, note: printNote, stop: () => {} };

  // With `linewrap`, the terminal is left as it was even when Ctrl-C ends the import.
  const bars = new cliProgress.MultiBar({
    format: "[{bar}] {percentage}%  {value}/{total} rows  {eta_formatted} left",
    barsize: 30,
    linewrap: true,
  });
  const bar = bars.create(total, 0);
  return {
    advance: (rows) => bar.increment(rows),
    note: (line) => bars.log(`${printable(line)}\n`),
    stop: () => {
      bars.update();
      bars.stop();
    },
  };
}
