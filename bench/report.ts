import { readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { availableParallelism, cpus, machine, totalmem, type } from "node:os";
import { join } from "node:path";
import { root, SetupError } from "../scripts/setup/process.js";
import { decimal, type Figure, type Options, type Outcome, type Table } from "./case.ts";
import { chart } from "./chart.ts";
import { CONNECTIONS } from "./load.ts";

const PAGE = join(root, "docs", "performance.md");
const CHART = "performance.svg";
const RESULTS = /(<!-- results: written by `npm run bench -- --write` -->\n).*(<!-- end of results -->)/s;
const DIGITS = { ratio: 2, KB: 0, MB: 1, count: 0 };

function figureRow({ label, value, spread, unit, target: [sign, bound] }: Figure): string[] {
  const suffix = unit === "KB" || unit === "MB" ? ` ${unit}` : "";
  const met = sign === "≥" ? value >= bound : value <= bound;
  // A near miss must not be rounded onto its target.
  const digits = DIGITS[unit] + (!met && Number(value.toFixed(DIGITS[unit])) === bound ? 1 : 0);
  return [
    label,
    decimal(value, digits) + suffix,
    spread?.map((quartile) => decimal(quartile, 2)).join(" to ") ?? "",
    `${sign} ${bound}${suffix}`,
    met ? "met" : "**missed**",
  ];
}

function markdown({ title, head, rows }: Table): string {
  const widths = head.map((name, column) => Math.max(name.length, ...rows.map((row) => row[column]!.length)));
  const lines = [head, widths.map((width) => "-".repeat(width)), ...rows].map(
    (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(" | ")} |`,
  );
  return `### ${title}\n\n${lines.join("\n")}`;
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

/** The results as blocks of Markdown: the conditions, the targets, then the details. */
export function report(outcomes: Outcome[], options: Options): string[] {
  const head = ["Case", "Measured", "Quartiles", "Target", "Result"];
  const targets = { title: "Targets", head, rows: outcomes.flatMap(({ figures }) => figures.map(figureRow)) };
  const groups = Map.groupBy(
    outcomes.flatMap(({ tables }) => tables),
    ({ title }) => title,
  );
  const details = [...groups.values()].map((parts) => ({ ...parts[0]!, rows: parts.flatMap(({ rows }) => rows) }));
  return [conditions(options), ...[targets, ...details].filter(({ rows }) => rows.length > 0).map(markdown)];
}

export async function readPage(): Promise<string> {
  const page = await readFile(PAGE, "utf8");
  if (!RESULTS.test(page)) throw new SetupError(`${PAGE} has lost the comments around its results. Restore them.`);
  return page;
}

export async function writePage(outcomes: Outcome[], options: Options): Promise<void> {
  const blocks = report(outcomes, options).toSpliced(2, 0, `![Requests a second of each Worker](${CHART})`);
  const page = (await readPage()).replace(RESULTS, (_, start, end) => `${start}\n${blocks.join("\n\n")}\n\n${end}`);
  await writeFile(join(PAGE, "..", CHART), chart(outcomes.flatMap(({ bars }) => bars ?? [])));
  await writeFile(PAGE, page);
}
