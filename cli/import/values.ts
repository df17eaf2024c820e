// Reads one value in any of the spellings that databases and spreadsheets give it.
import { isUuid } from "../api/accounts.ts";
import { parseTime } from "../api/time.ts";
import { splitUris } from "../api/uri-list.ts";
import type { Format } from "./columns.ts";
import { quoted, RowProblem } from "./problems.ts";

const NULLS = new Set(["", "null", "\\n"]);
const TRUTHS = new Set(["1", "t", "true", "y", "yes"]);
const FALSEHOODS = new Set(["0", "f", "false", "n", "no"]);

export function isNull(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === "string" && NULLS.has(value.trim().toLowerCase()));
}

export function readText(field: string, value: unknown): string {
  if (isNull(value)) throw new RowProblem(`The ${field} is missing.`);
  if (typeof value !== "string" && !Number.isSafeInteger(value)) throw new RowProblem(`The ${field} is not text.`);
  return String(value).trim();
}

/** An identity or a client id. JSON has a null of its own, so there the word "null" is a name like any other. */
export function readName(field: string, value: unknown, format: Format): string {
  const word = typeof value === "string" ? value.trim() : "";
  if (word === "" || !isNull(word)) return readText(field, value);
  if (format === "json") return word;
  throw new RowProblem(
    `The ${field} is missing: in a table, ${quoted(word)} means no value. If it is the name, give this row as JSON.`,
  );
}

export function readChoice(field: string, value: unknown, choices: string[]): string {
  const choice = readText(field, value).toLowerCase();
  if (choices.includes(choice)) return choice;
  throw new RowProblem(`The ${field} ${quoted(value)} is not one of ${choices.join(", ")}.`);
}

export function readFlag(field: string, value: unknown): boolean {
  if (isNull(value)) return false;
  // pandas writes 1.0 for 1 in a column that has gaps.
  const text =
    typeof value === "object"
      ? ""
      : String(value)
          .trim()
          .toLowerCase()
          .replace(/(?<=^[01])\.0+$/, "");
  if (TRUTHS.has(text)) return true;
  if (FALSEHOODS.has(text)) return false;
  throw new RowProblem(`The ${field} value ${quoted(value)} is neither true (1, t, yes) nor false (0, f, no).`);
}

/** A list, or its text: `a,b`, `a b`, `a;b`, `a|b`, `["a","b"]` or PostgreSQL's `{a,b}`. */
export function readNames(field: string, value: unknown): string[] {
  if (isNull(value)) return [];
  // An outer join aggregates "no roles" into a list of one NULL.
  const items: unknown[] = Array.isArray(value)
    ? value.filter((item) => item !== null && String(item).trim() !== "")
    : readText(field, value)
        .split(/[\s,;|"'[\]{}]+/)
        .filter((item) => !isNull(item));
  const names = items.map((item) => readName(`name in ${field}`, item, "json"));
  return [...new Set(names)].toSorted();
}

/** A list, or its text as for `readNames`. The Worker checks each URI. */
export function readUris(field: string, value: unknown): string[] {
  if (isNull(value)) return [];
  if (Array.isArray(value))
    return value.filter((item) => !isNull(item)).map((item) => readText(`URI in ${field}`, item));
  // No URI has a quotation mark, or starts with a bracket.
  const text = readText(field, value)
    .replace(/^[[{](.*)[\]}]$/s, "$1")
    .replaceAll("\\/", "/")
    .replaceAll('"', " ");
  return splitUris(text).filter((item) => !isNull(item));
}

export function readUuid(value: unknown): string {
  const id = readText("id", value).toLowerCase();
  if (isUuid(id)) return id;
  if (/^(0x|\\x)?[0-9a-f]{32}$/.test(id)) {
    throw new RowProblem(
      "The id is a UUID without dashes, so its byte order is unknown: Dotkernel v4 stores it reordered. " +
        "Use the export query in docs/dotkernel.md.",
    );
  }
  throw new RowProblem(
    `The id ${quoted(value)} is not a UUID. To give out new ids, pass --ignore-column with its column.`,
  );
}

/** Checked here so that a column of plain passwords never leaves this machine. */
export function readHash(field: string, value: unknown): string {
  const hash = readText(field, value);
  if (/^\$(2[a-z]?|argon2(id|i|d))\$/.test(hash)) return hash;
  // How an export gives a client secret that the Worker generated.
  if (field === "secret" && hash.startsWith("$sha256$")) return hash;
  throw new RowProblem(`The ${field} is not a bcrypt or Argon2 hash.`);
}

export function readTime(field: string, value: unknown): number {
  const time = parseTime(readText(field, value));
  if (time !== undefined) return time;
  throw new RowProblem(
    `The ${field} time ${quoted(value)} is not in the form 2024-01-31 14:30:00, nor Unix seconds. ` +
      "Rewrite the column, or leave it out with --ignore-column.",
  );
}
