import { readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { availableParallelism, cpus, machine, totalmem, type } from "node:os";
import { join } from "node:path";
import { root, SetupError } from "../scripts/setup/process.js";
import { decimal, type Figure, type Options, type Outcome, type Table } from "./case.ts";
import { chart } from "./chart.ts";
import { CONNECTIONS } from "./load.ts";

const PAGE = join(root, "docs", "performance.md");
const README = join(root, "README.md");
const CHART = "performance.svg";
const RESULTS = /(<!-- results: written by `npm run bench -- --write` -->\n).*(<!-- end of results -->)/s;
const DIGITS = { ratio: 2, KB: 0, MB: 1, count: 0 };

const meets = (value: number, [sign, bound]: NonNullable<Figure["target"]>) =>
  sign === "≥" ? value >= bound : value <= bound;

/** The case, the value, its quartiles, the target and the result. */
function figureRow({ label, value, spread, unit, target }: Figure): string[] {
  const suffix = unit === "KB" || unit === "MB" ? ` ${unit}` : "";
  const isMissed = target && !meets(value, target);
  // A near miss must not be rounded onto its target.
  const digits = DIGITS[unit] + (isMissed && Number(value.toFixed(DIGITS[unit])) === target[1] ? 1 : 0);
  const quartiles = spread?.map((quartile) => decimal(quartile, 2)).join(" to ") ?? "";
  const verdict = target ? [target.join(" ") + suffix, isMissed ? "**missed**" : "met"] : ["", ""];
  return [label, decimal(value, digits) + suffix, quartiles, ...verdict];
}

function summary(figures: Figure[], columns: number): Table {
  const head = ["Case", "Measured", "Quartiles", "Target", "Result"].slice(0, columns);
  return { title: "Summary", head, rows: figures.map((figure) => figureRow(figure).slice(0, columns)) };
}

function markdown({ head, rows }: Table): string {
  const widths = head.map((name, column) => Math.max(name.length, ...rows.map((row) => row[column]!.length)));
  const line = (row: string[]) => `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(" | ")} |`;
  return [head, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

function conditions({ rounds, seconds }: Options): string {
  const require = createRequire(import.meta.url);
  const versions = ["workerd", "jose", "@cloudflare/workers-oauth-provider"].map(
    (name) => `${name} ${require(join(root, "node_modules", name, "package.json")).version}`,
  );
  const hardware = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${decimal(totalmem() / 2 ** 30)} GiB`;
  return [
    `Measured on ${new Date().toISOString().slice(0, 10)}: ${hardware}, ${type()} ${machine()}.`,
    `${versions.join(", ")}.`,
    `${rounds} rounds of ${seconds} s on ${CONNECTIONS} connections.`,
  ].join("\n");
}

/** The results as blocks of Markdown: the conditions, the summary, then the details. */
export function report(outcomes: Outcome[], options: Options, withTargets = true): string[] {
  const figures = outcomes.flatMap((outcome) => outcome.figures);
  const groups = Map.groupBy(
    outcomes.flatMap(({ tables }) => tables),
    ({ title }) => title,
  );
  const details = [...groups.values()].map((parts) => ({ ...parts[0]!, rows: parts.flatMap(({ rows }) => rows) }));
  const tables = [summary(figures, withTargets ? 5 : 3), ...details].filter(({ rows }) => rows.length > 0);
  return [conditions(options), ...tables.map((table) => `### ${table.title}\n\n${markdown(table)}`)];
}

async function readPage(path: string): Promise<string> {
  const page = await readFile(path, "utf8");
  if (!RESULTS.test(page)) throw new SetupError(`${path} has lost the comments around its results. Restore them.`);
  return page;
}

export const readPages = () => Promise.all([PAGE, README].map(readPage));

async function writePage(path: string, blocks: string[]): Promise<void> {
  const page = await readPage(path);
  await writeFile(
    path,
    page.replace(RESULTS, (_, start, end) => `${start}\n${blocks.join("\n\n")}\n\n${end}`),
  );
}

export async function writePages(outcomes: Outcome[], options: Options): Promise<void> {
  await writeFile(join(PAGE, "..", CHART), chart(outcomes.flatMap(({ bars }) => bars ?? [])));
  await writePage(
    PAGE,
    report(outcomes, options, false).toSpliced(2, 0, `![Requests a second of each Worker](${CHART})`),
  );
  const figures = outcomes.flatMap((outcome) => outcome.figures.filter(({ isHeadline }) => isHeadline));
  const tables = outcomes.flatMap((outcome) => outcome.tables.filter(({ isHeadline }) => isHeadline));
  await writePage(README, [...tables, summary(figures, 2)].map(markdown));
}
