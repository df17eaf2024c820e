import { statSync } from "node:fs";
import { Argument, InvalidArgumentError, type Command } from "commander";
import { connect, type Management } from "../api/management.ts";
import { TABLES, type Table } from "../import/columns.ts";
import { readEntries, survey, type Entry, type ImportFile } from "../import/file.ts";
import { FileProblem, quoted } from "../import/problems.ts";
import { startProgress } from "../import/progress.ts";
import { isKnownEncoding } from "../import/text.ts";
import { inBatches, upload, type Counts, type LineProblem } from "../import/upload.ts";
import { CliError, EXIT_FAILURE, messageOf, UsageError } from "../terminal/errors.ts";
import { printNote, printResult, wantsJson } from "../terminal/output.ts";
import { apiCommand, type WorkerOptions } from "./manage.ts";

interface ImportOptions extends WorkerOptions {
  dryRun?: boolean;
  update?: boolean;
  encoding?: string;
  ignoreColumn?: string[];
}

type Totals = Counts & { problems: LineProblem[] };

const COUNTS = ["created", "updated", "deleted", "unchanged", "skipped", "failed"] as const;
const MAX_HELD_BACK = 10_000;
const MAX_RETRY_ROUNDS = 20;

export function register(program: Command): void {
  const samples = [
    "edge-auth import users users.csv --dry-run",
    "edge-auth import admins admins.jsonl --update",
    "edge-auth import users users.csv --encoding windows-1252 --ignore-column notes",
  ];
  apiCommand(program, "import", "bring in accounts or clients with their ids and password hashes", ...samples)
    .addArgument(new Argument("<table>", "what the file holds").choices(TABLES))
    .argument("<file>", "CSV, TSV, JSON or JSON Lines")
    .option("--dry-run", "check every row against the Worker and change nothing")
    .option("--update", "also change the rows that are there, and delete those that the file marks as deleted")
    .option("--encoding <name>", "the code page of a file that is not UTF-8 or UTF-16", knownEncoding)
    .option("--ignore-column <name>", "leave a column out; repeatable", (name, all: string[] = []) => [...all, name])
    .action(run);
}

function knownEncoding(name: string): string {
  if (isKnownEncoding(name)) return name;
  throw new InvalidArgumentError("Known names include windows-1250, windows-1252, iso-8859-2, cp850 and macintosh.");
}

async function run(table: Table, path: string, options: ImportOptions): Promise<void> {
  const file = {
    path,
    table,
    encoding: options.encoding,
    ignoredColumns: options.ignoreColumn,
    update: options.update,
  };
  const dryRun = options.dryRun ?? false;
  const api = connect(options);
  const total = await checkFile(file);
  const result = await importRows(api, file, total, dryRun);
  if (total === 0) {
    printResult({ dry_run: dryRun, ...result }, `0 rows in ${path}, so there is nothing to import.`);
    return printNote(`If you expected ${table}, check that the export worked.`);
  }

  const { created, updated, deleted, unchanged, skipped, failed } = result;
  const planned = `${created} to create${file.update ? `, ${updated} to update, ${deleted} to delete` : ""}`;
  const made = `${created} created${file.update ? `, ${updated} updated, ${deleted} deleted` : ""}`;
  const rest = `${unchanged} unchanged, ${skipped} skipped as deleted, ${failed} failed.`;
  printResult(
    { dry_run: dryRun, ...result },
    dryRun ? `Dry run, nothing was changed: ${planned}, ${rest}` : `${made}, ${rest}`,
  );
  if (failed > 0) process.exitCode = EXIT_FAILURE;
}

/** Gives the number of rows. */
async function checkFile(file: ImportFile): Promise<number> {
  const stats = statSync(file.path, { throwIfNoEntry: false });
  if (!stats) throw new UsageError(`There is no file ${file.path}.`);
  if (!stats.isFile())
    throw new UsageError(`${file.path} is not a plain file. An import reads it twice, so save it first.`);
  try {
    const { rows, unknownColumns } = await survey(file);
    if (unknownColumns.length > 0) printNote(`Leaving out unknown columns: ${unknownColumns.map(quoted).join(", ")}.`);
    return rows;
  } catch (error) {
    if (!(error instanceof FileProblem)) throw error;
    const place = error.line === undefined ? file.path : `${file.path}:${error.line}`;
    throw new CliError(`${place}: ${error.message}\nNothing was imported.`);
  }
}

async function importRows(api: Management, file: ImportFile, total: number, dryRun: boolean): Promise<Totals> {
  const changes = file.update ? { updated: 0, deleted: 0 } : {};
  const sum: Totals = { created: 0, ...changes, unchanged: 0, skipped: 0, failed: 0, problems: [] };
  const progress = startProgress(total);
  let done = 0;

  /** Gives the rows that it held back. */
  async function send(entries: AsyncIterable<Entry> | Entry[], mayHoldBack: boolean): Promise<Entry[]> {
    const heldBack: Entry[] = [];
    for await (const batch of inBatches(entries)) {
      const holdBack = mayHoldBack && heldBack.length < MAX_HELD_BACK;
      const result = await upload(api, file, batch, { dryRun, holdBack });
      for (const count of COUNTS) if (sum[count] !== undefined) sum[count] += result[count] ?? 0;
      if (wantsJson()) sum.problems.push(...result.problems);
      else for (const { line, cause } of result.problems) progress.note(`${file.path}:${line}: ${cause}`);
      heldBack.push(...result.heldBack);
      done += batch.length - result.heldBack.length;
      progress.advance(batch.length - result.heldBack.length);
    }
    return heldBack;
  }

  try {
    // In an update, a row may need an identity that a later one gives up, and a request changes only so
    // many clients. Refused rows are sent again for as long as that helps, and then reported.
    let left = await send(readEntries(file), file.update === true && !dryRun);
    for (let round = 0, before = Infinity; left.length < before && round < MAX_RETRY_ROUNDS; round++) {
      before = left.length;
      left = await send(left, true);
    }
    await send(left, false);
  } catch (error) {
    const advice = dryRun ? "" : " Run the same command again to go on: no row is imported twice.";
    throw new CliError(`${messageOf(error)}\nStopped after ${done} of ${total} rows.${advice}`);
  } finally {
    progress.stop();
  }
  return sum;
}
