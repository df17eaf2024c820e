// Reads CSV and TSV. The header shows which delimiter is in use and where the table begins.
import { pipeline, Readable } from "node:stream";
import { CsvError, parse, type Options } from "csv-parse";
import { parse as parseText } from "csv-parse/sync";
import type { Cell, Columns, SourceRow } from "./columns.ts";
import { looksLikeJson } from "./json.ts";
import { FileProblem } from "./problems.ts";
import type { Text } from "./text.ts";

const DELIMITERS = [",", "\t", ";", "|"];
const MAX_TITLE_LINES = 50;
const CSV_OPTIONS: Options = {
  record_delimiter: "\n",
  relax_column_count: true,
  relax_quotes: true,
  max_record_size: 1024 * 1024,
};
const PASSWORD_HASH = /\$(2[aby]|argon2)/;
/** The rules and the row count that database clients print around a table. */
const DECORATION = /^([-+=]+|\(\d+ rows?\))$/;

interface Header {
  line: number;
  delimiter: string;
  names: string[];
  /** Where the first row begins in the text. */
  end: number;
}

export async function* readDelimited(text: Text, columns: Columns): AsyncGenerator<SourceRow> {
  const header = findHeader(text.head, columns);
  columns.pick(namedCells(header.names, []), header.line);

  const records = parse(csvOptions(header.delimiter));
  // An error on either side surfaces in the loop below.
  pipeline(Readable.from(afterHeader(text, header)), records, () => {});

  let nextLine = header.line + 1;
  try {
    for await (const record of records as AsyncIterable<string[]>) {
      const line = nextLine;
      nextLine += record.join("").split("\n").length;
      const values = record.map((value) => value.trim());
      if (isFiller(values, header)) continue;
      if (record.some((value) => value.includes("\n") && PASSWORD_HASH.test(value.trim().slice(1)))) {
        throw new FileProblem(`a quote opens here and swallows the rows up to line ${nextLine - 1}.`, line);
      }
      const problem = cellCountProblem(values, header, columns);
      yield problem ? { line, problem } : { line, cells: namedCells(header.names, values) };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The library's own message quotes the cell, which may be a hash.
    throw new FileProblem(
      "a quote opens and never closes, or a row is longer than 1 MiB.",
      header.line + Number(error.records) + 1,
    );
  }
}

function csvOptions(delimiter: string): Options {
  return { ...CSV_OPTIONS, delimiter, ltrim: true };
}

async function* afterHeader({ head, rest }: Text, header: Header): AsyncGenerator<string> {
  yield head.slice(header.end);
  yield* rest;
}

function findHeader(head: string, columns: Columns): Header {
  let end = 0;
  for (const [index, text] of head.split("\n", MAX_TITLE_LINES).entries()) {
    end += text.length + 1;
    for (const delimiter of DELIMITERS) {
      const names = splitLine(text, delimiter);
      if (columns.isHeader(names)) return { line: index + 1, delimiter, names, end };
    }
    if (looksLikeJson(text)) throw new FileProblem("JSON begins here. Remove the lines above it.", index + 1);
    // This is a row, not a title: skipping it would lose an account.
    if (PASSWORD_HASH.test(text)) break;
  }
  throw new FileProblem(
    `no header above the first row names the columns ${columns.requiredNames}, ` +
      "separated by commas, tabs, semicolons or bars.",
  );
}

function splitLine(text: string, delimiter: string): string[] {
  const [names = []] = parseText(text, { ...csvOptions(delimiter), skip_records_with_error: true });
  return names.map((name) => name.trim());
}

function namedCells(names: string[], values: string[]): Cell[] {
  return names.flatMap((name, index): Cell[] => (name === "" ? [] : [[name, values[index]]]));
}

/** An empty row, a rule, or the header again where two files were joined. */
function isFiller(values: string[], { names }: Header): boolean {
  return (
    values.every((value) => value === "" || DECORATION.test(value)) ||
    names.every((name, index) => name === values[index])
  );
}

function cellCountProblem(values: string[], { names, delimiter }: Header, columns: Columns): string | undefined {
  const expected = names.findLastIndex((name) => name !== "") + 1;
  if (values.length < expected) return `The row has only ${values.length} of the header's ${expected} cells.`;
  if (values.slice(expected).some((value) => value !== "")) {
    return `The row has more than the header's ${expected} cells. Put quotes around a value that holds the delimiter.`;
  }
  const identity = values[names.findIndex((name) => columns.fieldOf(name) === "identity")];
  if (delimiter === "\t" && identity?.includes("\\\\")) {
    return "The identity has two backslashes, which in TSV may stand for one. Give this row as JSON or CSV.";
  }
  return undefined;
}
