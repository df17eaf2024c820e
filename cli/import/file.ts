// Reads an import file of any format as a stream of entries, one for each row.
import { Collisions } from "./collisions.ts";
import { Columns, type Fields, type Format, type SourceRow, type Table } from "./columns.ts";
import { readDelimited } from "./delimited.ts";
import { looksLikeJson, readJson } from "./json.ts";
import { FileProblem, RowProblem } from "./problems.ts";
import { buildRow, deletionRow, type ImportRow } from "./rows.ts";
import { type Text, UNDECODABLE, withText } from "./text.ts";

export interface ImportFile {
  path: string;
  table: Table;
  /** For files that do not mark their own encoding. UTF-8 if left out. */
  encoding?: string | undefined;
  ignoredColumns?: string[] | undefined;
  /** Its rows change and delete what is there. */
  update?: boolean | undefined;
}

export type Entry =
  | { kind: "row"; line: number; row: ImportRow }
  | { kind: "deleted"; line: number }
  | { kind: "bad"; line: number; cause: string };

/** Far above any valid row, and low enough that no row can overflow a batch. */
const MAX_ROW_LENGTH = 8192;
/** All that a query without rows leaves: nothing, an aggregate's NULL, or the database client's count. */
const NO_ROWS = /^(|null|\\N|\{\s*\}|\(0 rows\)|Empty set.*)$/i;

/** Reads the whole file once, so that a problem with it is found before anything is imported. */
export async function survey(file: ImportFile): Promise<{ rows: number; unknownColumns: string[] }> {
  const columns = new Columns(file.table, file.ignoredColumns);
  let rows = 0;
  for await (const _ of readFields(file, columns)) rows += 1;
  return { rows, unknownColumns: [...columns.skipped] };
}

export async function* readEntries(file: ImportFile): AsyncGenerator<Entry> {
  const collisions = new Collisions();
  for await (const row of readFields(file, new Columns(file.table, file.ignoredColumns))) {
    yield "problem" in row ? { kind: "bad", line: row.line, cause: row.problem } : toEntry(file, row, collisions);
  }
}

function toEntry({ table, update }: ImportFile, { fields, format, line }: FieldsAtLine, collisions: Collisions): Entry {
  try {
    const built = buildRow(table, fields, format);
    if (built === "deleted" && !update) return { kind: "deleted", line };
    const row = built === "deleted" ? deletionRow(fields, format) : built;
    if (JSON.stringify(row).length > MAX_ROW_LENGTH) throw new RowProblem("The row is too long to be right.");
    collisions.claim(row, line);
    return { kind: "row", line, row };
  } catch (error) {
    if (error instanceof RowProblem) return { kind: "bad", line, cause: error.message };
    throw error;
  }
}

interface FieldsAtLine {
  line: number;
  fields: Fields;
  format: Format;
}

async function* readFields(
  { path, encoding }: ImportFile,
  columns: Columns,
): AsyncGenerator<FieldsAtLine | { line: number; problem: string }> {
  let format: Format = "table";
  const rows = withText<SourceRow>(path, encoding, async function* (text) {
    if (NO_ROWS.test(text.head.trim())) return requireNoMore(text);
    if (looksLikeJson(text.head)) format = "json";
    yield* format === "json" ? readJson(text, columns) : readDelimited(text, columns);
  });
  for await (const row of rows) {
    if ("problem" in row) {
      yield row;
    } else {
      const fields = columns.pick(row.cells, row.line);
      requireDecoded(fields, row.line, encoding);
      yield { line: row.line, fields, format };
    }
  }
}

async function requireNoMore({ rest }: Text): Promise<void> {
  for await (const chunk of rest) {
    if (chunk.trim() !== "") throw new FileProblem("the file begins with too many empty lines. Remove them.");
  }
}

/** Only the columns in use count: a misread surname that is thrown away harms nobody. */
function requireDecoded(fields: Fields, line: number, encoding = "UTF-8"): void {
  const field = Object.keys(fields).find((name) => String(fields[name]).includes(UNDECODABLE));
  if (field === undefined) return;
  if (field === "id") {
    throw new FileProblem(
      "the id is binary. Use the export query in docs/dotkernel.md, which writes it as text.",
      line,
    );
  }
  throw new FileProblem(
    `the ${field} is not ${encoding} text. Save the file as UTF-8, or name its code page, ` +
      "as in --encoding windows-1252 (Western Europe) or --encoding windows-1250 (Central Europe).",
    line,
  );
}
