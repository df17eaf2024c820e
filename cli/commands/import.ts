import { statSync } from "node:fs";
import { Argument, InvalidArgumentError, type Command } from "commander";
import { connect, type Management } from "../api/management.ts";
import { CliError, EXIT_FAILURE, messageOf, UsageError } from "../errors.ts";
import { TABLES, type Table } from "../import/columns.ts";
import { readEntries, survey, type ImportFile } from "../import/file.ts";
import { FileProblem, quoted } from "../import/problems.ts";
import { startProgress } from "../import/progress.ts";
import { isKnownEncoding } from "../import/text.ts";
import { inBatches, upload, type BatchResult } from "../import/upload.ts";
import { printNote, printResult, wantsJson } from "../output.ts";
import { apiCommand, type WorkerOptions } from "./manage.ts";

interface ImportOptions extends WorkerOptions {
  dryRun?: boolean;
  encoding?: string;
  ignoreColumn?: string[];
}

const COUNTS = ["created", "unchanged", "skipped", "failed"] as const;

export function register(program: Command): void {
  const samples = [
    "edge-auth import users users.csv --dry-run",
    "edge-auth import admins admins.jsonl",
    "edge-auth import users users.csv --encoding windows-1252 --ignore-column notes",
  ];
  apiCommand(program, "import", "bring in accounts or clients with their ids and password hashes", ...samples)
    .addArgument(new Argument("<table>", "what the file holds").choices(TABLES))
    .argument("<file>", "CSV, TSV, JSON or JSON Lines")
    .option("--dry-run", "check every row against the Worker and change nothing")
    .option("--encoding <name>", "the code page of a file that is not UTF-8 or UTF-16", knownEncoding)
    .option("--ignore-column <name>", "leave a column out; repeatable", (name, all: string[] = []) => [...all, name])
    .action(run);
}

function knownEncoding(name: string): string {
  if (isKnownEncoding(name)) return name;
  throw new InvalidArgumentError("Known names include windows-1250, windows-1252, iso-8859-2, cp850 and macintosh.");
}

async function run(table: Table, path: string, options: ImportOptions): Promise<void> {
  const file = { path, table, encoding: options.encoding, ignoredColumns: options.ignoreColumn };
  const dryRun = options.dryRun ?? false;
  const api = connect(options);
  const total = await checkFile(file);
  const result = await importRows(api, file, total, dryRun);
  if (total === 0) {
    printResult({ dry_run: dryRun, ...result }, `0 rows in ${path}, so there is nothing to import.`);
    return printNote(`If you expected ${table}, check that the export worked.`);
  }

  const { created, unchanged, skipped, failed } = result;
  const rest = `${unchanged} unchanged, ${skipped} skipped as deleted, ${failed} failed.`;
  printResult(
    { dry_run: dryRun, ...result },
    dryRun ? `Dry run, nothing was changed: ${created} to create, ${rest}` : `${created} created, ${rest}`,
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

async function importRows(api: Management, file: ImportFile, total: number, dryRun: boolean): Promise<BatchResult> {
  const sum: BatchResult = { created: 0, unchanged: 0, skipped: 0, failed: 0, problems: [] };
  const progress = startProgress(total);
  let done = 0;
  try {
    for await (const batch of inBatches(readEntries(file))) {
      const result = await upload(api, file.table, batch, dryRun);
      for (const count of COUNTS) sum[count] += result[count];
      if (wantsJson()) sum.problems.push(...result.problems);
      else for (const { line, cause } of result.problems) progress.note(`${file.path}:${line}: ${cause}`);
      done += batch.length;
      progress.advance(batch.length);
    }
  } catch (error) {
    const advice = dryRun ? "" : " Run the same command again to go on: no row is imported twice.";
    throw new CliError(`${messageOf(error)}\nStopped after ${done} of ${total} rows.${advice}`);
  } finally {
    progress.stop();
  }
  return sum;
}
