// A .dev.vars file: local secrets and settings in dotenv form, parsed by the library that wrangler uses.
import { existsSync, readFileSync } from "node:fs";
import { parse } from "dotenv";
import { generateSecrets } from "../install/secrets.ts";
import { createPrivateFile, writePrivateFile } from "../project/private-file.ts";
import { decodeVars } from "./vars-text.ts";

const HEADER = "# Secrets for local runs. Do not commit them or use them in production.\n";
const QUOTED = ["'", '"', "`"].map((mark) => `${mark}(?:\\\\${mark}|[^${mark}])*${mark}`).join("|");
/** One whole assignment, which a quoted value can carry over several lines. */
const ASSIGNMENT = new RegExp(
  String.raw`^[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)(?:[^\S\n]*=|:[^\S\n])[^\S\n]*(?:(?:${QUOTED})[^\S\n]*(?:#.*)?$|.*)\n?`,
  "gm",
);

function assignments(values: Record<string, string | null>): string {
  return Object.entries(values)
    .map(([name, value]) => {
      if (value === null) return "";
      return value.includes('"') ? `${name}='${value}'\n` : `${name}="${value.replaceAll("\n", "\\n")}"\n`;
    })
    .join("");
}

const textOf = (path: string) => (existsSync(path) ? decodeVars(readFileSync(path), path) : "");

export function readVars(path: string): Record<string, string> {
  return parse(textOf(path));
}

/** What the parser passes over or takes literally without a word. No message quotes a value. */
export function varsWarnings(path: string): string[] {
  const text = textOf(path);
  const others = text.replace(ASSIGNMENT, (assignment) => assignment.replaceAll(/[^\n]/g, "")).split("\n");
  const stray = others.flatMap((line, index) => (/^\s*(#|$)/.test(line) ? [] : index + 1));
  const misquoted = Object.entries(parse(text)).filter(([, value]) => /^["'`‘“„]/.test(value));
  return [
    ...(stray.length > 0
      ? [`${path}, line ${stray[0]}, is ignored. Write NAME=value, with quotes around a value of several lines.`]
      : []),
    ...misquoted.map(([name]) => `${name} in ${path} begins with a quote. Close it, with straight quotes.`),
  ];
}

/** Sets these names, removes those that are null, and keeps every other line. Wrangler reads only UTF-8. */
export function updateVars(path: string, values: Record<string, string | null>): void {
  const kept = textOf(path).replace(ASSIGNMENT, (assignment, name) => (Object.hasOwn(values, name) ? "" : assignment));
  writePrivateFile(path, `${kept.trimEnd()}\n${assignments(values)}`);
}

export function addMissingSecrets(path: string): void {
  if (!existsSync(path)) createPrivateFile(path, HEADER + assignments(generateSecrets()));
  const missing = generateSecrets(Object.keys(readVars(path)));
  if (Object.keys(missing).length > 0) updateVars(path, missing);
}
