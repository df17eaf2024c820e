// What the commands that use the management API have in common.
import { createInterface } from "node:readline/promises";
import { InvalidArgumentError, Option, type Command } from "commander";
import { connect, type Query } from "../api/management.ts";
import { formatTime } from "../api/time.ts";
import { CliError, EXIT_INTERRUPTED, UsageError } from "../terminal/errors.ts";
import { examples, printable, printNote, printResult, table } from "../terminal/output.ts";

export interface WorkerOptions {
  url?: string;
}

export interface ListOptions extends WorkerOptions {
  limit: number;
  all?: boolean;
}

export interface DeleteOptions extends WorkerOptions {
  yes?: boolean;
}

export function urlOption(description = "the Worker, if you are logged in to several"): Option {
  return new Option("--url <url>", description).env("EDGE_AUTH_URL");
}

export function apiCommand(parent: Command, usage: string, description: string, ...sample: string[]): Command {
  return parent
    .command(usage)
    .description(description)
    .addOption(urlOption())
    .addHelpText("after", examples(...sample));
}

export function withListOptions(command: Command): Command {
  return command
    .option("--limit <count>", "show at most so many", wholeNumber(1), 50)
    .addOption(new Option("--all", "show all").conflicts("limit"));
}

export function deleteCommand(parent: Command, argument: string, description: string, sample: string): Command {
  return apiCommand(parent, `delete ${argument}`, description, sample).option("-y, --yes", "do not ask first");
}

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} up.`);
  };
}

/** For an option that takes `a,b`, or is repeated. An empty value is the empty list. */
export function names(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/[\s,]+/).filter(Boolean)];
}

export function requireChange<Changes extends object>(changes: Changes): Changes {
  if (Object.values(changes).some((value) => value !== undefined)) return changes;
  throw new UsageError("Nothing to change. Add --help to see the options.");
}

/** Asks a person at a terminal. A script is taken at its word. */
export async function confirmDeletion(what: string, { yes }: DeleteOptions): Promise<void> {
  if (yes || !process.stdin.isTTY) return;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(printable(`Delete ${what} for good? [y/N] `)).catch(() => "");
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new CliError("Cancelled.", EXIT_INTERRUPTED);
}

function show(field: string, value: unknown): string {
  if (typeof value === "number" && /(^|_)at$/.test(field)) return formatTime(value);
  if (typeof value === "boolean") return value ? "yes" : "no";
  const text = Array.isArray(value)
    ? value.join(",")
    : typeof value === "object"
      ? JSON.stringify(value)
      : String(value);
  return value === null || value === undefined || text === "" || text === "{}" ? "-" : text;
}

export function printRecord(record: object): void {
  printResult(record, table(Object.entries(record).map(([field, value]) => [field, show(field, value)])));
}

export async function printList(options: ListOptions, path: string, query: Query, fields: string[]): Promise<void> {
  const limit = options.all ? Infinity : options.limit;
  const items: Record<string, unknown>[] = [];
  let more = false;
  for await (const item of connect(options).list<Record<string, unknown>>(path, query, limit + 1)) {
    more = items.length === limit;
    if (more) break;
    items.push(item);
  }
  const rows = items.map((item) => fields.map((field) => show(field, item[field])));
  printResult({ items, more }, table([fields.map((field) => field.toUpperCase()), ...rows]));
  if (more) printNote("There are more. Raise --limit, or pass --all.");
}
