// Reads rows from a JSON array, from an object that wraps one, or from JSON Lines.
import { JSONParser, TokenType } from "@streamparser/json";
import { plainName, TABLES, type Columns, type SourceRow, type Table } from "./columns.ts";
import { FileProblem, quoted } from "./problems.ts";
import type { Text } from "./text.ts";

const ARRAY = /^\s*\[\s*([[{\]"]|null|$)/;
const OBJECT = /^\s*\{/;
const WRAPPER = /^\s*\{\s*"([^"]*)"\s*:\s*(?:\[\s*[{\]]|(null))/;
const PATH_AT_DEPTH = ["$", "$.*", "$.*.*"];

export function looksLikeJson(head: string): boolean {
  return ARRAY.test(head) || OBJECT.test(head);
}

export async function* readJson({ head, rest }: Text, columns: Columns): AsyncGenerator<SourceRow> {
  const scanner = new RowScanner(rowDepth(head, columns), columns);
  yield* scanner.write(head);
  for await (const chunk of rest) yield* scanner.write(chunk);
  scanner.end();
}

/** How many brackets and braces are open around a row. */
function rowDepth(head: string, columns: Columns): number {
  if (ARRAY.test(head)) return 1;
  const [, firstKey, isNull] = WRAPPER.exec(head) ?? [];
  if (firstKey === undefined) return 0;
  // An aggregate over no rows is null, not an empty list.
  const wraps = isNull ? tableNamed(firstKey) === plainName(firstKey) : columns.fieldOf(firstKey) === undefined;
  return wraps ? 2 : 0;
}

function tableNamed(name: string): Table | undefined {
  return TABLES.find((known) => [known, known.slice(0, -1)].includes(plainName(name)));
}

class RowScanner {
  readonly #parser: JSONParser;
  readonly #rowDepth: number;
  readonly #columns: Columns;
  #rows: SourceRow[] = [];
  #line = 1;
  #depth = 0;
  #lastValue: unknown;
  #rowLine = 1;
  /** Kept beside the parsed object, in which a repeated key would hide the earlier one. */
  #rowKeys: string[] = [];
  #listName: string | undefined;
  readonly #wrapperKeys = new Set<string>();

  constructor(depth: number, columns: Columns) {
    this.#rowDepth = depth;
    this.#columns = columns;
    this.#parser = new JSONParser({ paths: [PATH_AT_DEPTH[depth]!], keepStack: false, separator: "" });
    this.#parser.onToken = ({ token, value }) => this.#follow(token, value);
    this.#parser.onValue = ({ value, stack }) => {
      if (depth < 2 || this.#isOurList(String(stack.at(-1)?.key))) this.#rows.push(this.#row(value));
    };
  }

  write(chunk: string): SourceRow[] {
    // The parser counts bytes only, so it is fed line by line.
    for (const piece of chunk.split(/(?<=\n)/)) {
      try {
        this.#parser.write(piece);
      } catch (error) {
        // The library's own message quotes the text, which may be a hash.
        throw error instanceof FileProblem ? error : this.#syntaxProblem();
      }
      if (piece.endsWith("\n")) this.#line += 1;
    }
    return this.#rows.splice(0);
  }

  end(): void {
    if (this.#depth > 0) throw new FileProblem("the JSON is cut off here. Export the file again.", this.#rowLine);
    try {
      if (!this.#parser.isEnded) this.#parser.end();
    } catch {
      throw this.#syntaxProblem();
    }
    if (this.#listName === undefined) this.#requireEmptyList();
  }

  /** A wrapper that gave no rows must be the right one, or "0 rows" would hide a mistake. */
  #requireEmptyList(): void {
    const { table } = this.#columns;
    const keys = [...this.#wrapperKeys];
    const other = keys.find((key) => tableNamed(key) ?? this.#columns.fieldOf(key));
    if (other !== undefined && !keys.some((key) => tableNamed(key) === table)) {
      throw new FileProblem(`the file holds no ${table} in a list, but it has the key ${quoted(other)}.`);
    }
  }

  #syntaxProblem(): FileProblem {
    const inEarlierRow = this.#depth > this.#rowDepth && this.#rowLine < this.#line;
    return new FileProblem(
      `this is not valid JSON${inEarlierRow ? ` (in the row that begins on line ${this.#rowLine})` : ""}. ` +
        "Look for a stray or missing comma, quote or bracket, or a comment.",
      this.#line,
    );
  }

  #follow(token: TokenType, value: unknown): void {
    if (this.#depth === this.#rowDepth) {
      this.#rowLine = this.#line;
      this.#rowKeys = [];
    }
    if (token === TokenType.COLON && this.#depth === this.#rowDepth + 1) this.#rowKeys.push(String(this.#lastValue));
    if (token === TokenType.COLON && this.#depth === 1 && this.#rowDepth === 2) {
      this.#wrapperKeys.add(String(this.#lastValue));
    }
    if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) this.#depth += 1;
    if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) this.#depth -= 1;
    this.#lastValue = value;
  }

  /** One file may hold `users`, `admins` and `clients`; each import reads its own list. */
  #isOurList(name: string): boolean {
    const table = tableNamed(name);
    if (table !== undefined && table !== this.#columns.table) return false;
    this.#listName ??= name;
    if (name === this.#listName) return true;
    throw new FileProblem(`both ${quoted(this.#listName)} and ${quoted(name)} hold rows. Keep one.`, this.#rowLine);
  }

  #row(value: unknown): SourceRow {
    const line = this.#rowLine;
    if (typeof value !== "object" || value === null || Array.isArray(value)) {
      return { line, problem: "The row is not a JSON object." };
    }
    return { line, cells: this.#rowKeys.map((key) => [key, (value as Record<string, unknown>)[key]]) };
  }
}
