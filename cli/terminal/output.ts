// Results go to stdout and everything else to stderr, so that --json can be piped.

let json = false;

export function useJson(enabled: boolean): void {
  json = enabled;
}

export function wantsJson(): boolean {
  return json;
}

// Control characters, line separators and the marks that reorder text.
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Text that a terminal shows as it is, on one line. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (unsafe) => `\\u${unsafe.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function write(stream: NodeJS.WriteStream, lines: string | string[]): void {
  for (const line of [lines].flat()) stream.write(`${printable(line)}\n`);
}

/** Prints `data` under --json and `lines` otherwise. A line break inside one line is escaped. */
export function printResult(data: unknown, lines: string | string[]): void {
  write(process.stdout, json ? JSON.stringify(data, null, 2).split("\n") : lines);
}

/** Progress and advice. */
export function printNote(lines: string | string[]): void {
  write(process.stderr, lines);
}

export function printWarnings(warnings: string[]): void {
  printNote([...new Set(warnings)].map((warning) => `warning: ${warning}`));
}

export function printError(message: string): void {
  printNote(`error: ${message}`.split("\n"));
  if (json) printResult({ error: message }, []);
}

/** Rows as aligned columns, for `printResult`. */
export function table(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) {
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  }
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

/** The end of a command's --help: `command.addHelpText("after", examples(...))`. */
export function examples(...lines: string[]): string {
  return ["", "Examples:", ...lines.map((line) => `  ${line}`)].join("\n");
}
