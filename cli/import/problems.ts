// Neither kind of problem quotes a value that could be a password or its hash.

/** Nothing in the file can be trusted, so none of it is imported. */
export class FileProblem extends Error {
  readonly line: number | undefined;

  constructor(cause: string, line?: number) {
    super(cause);
    this.line = line;
  }
}

/** One row is left out. The others are imported. */
export class RowProblem extends Error {}

/** A value for a message, unless it may be a hash that slipped into the wrong column. */
export function quoted(value: unknown): string {
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return text.length > 40 || text.includes("$") ? "(not shown)" : JSON.stringify(text);
}
