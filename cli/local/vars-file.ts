// A .dev.vars file: local secrets and settings in dotenv form.
import { existsSync, readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { createPrivateFile, writePrivateFile } from "../private-file.ts";
import { generateSecrets } from "../secrets.ts";

const HEADER = "# Secrets for local runs. Do not commit them or use them in production.\n";

function assignments(values: Record<string, string | null>): string {
  return Object.entries(values)
    .map(([name, value]) => {
      if (value === null) return "";
      return value.includes('"') ? `${name}='${value}'\n` : `${name}="${value.replaceAll("\n", "\\n")}"\n`;
    })
    .join("");
}

const textOf = (path: string) => readFileSync(path, "utf8").replace(/^\uFEFF/, "");

export function readVars(path: string): Record<string, string> {
  return existsSync(path) ? (parseEnv(textOf(path)) as Record<string, string>) : {};
}

/** Sets these names, removes those that are null, and keeps every other line. */
export function updateVars(path: string, values: Record<string, string | null>): void {
  const names = Object.keys(values).join("|");
  const assignment = new RegExp(`^[ \\t]*(?:export +)?(?:${names})[ \\t]*=[ \\t]*(?:"[^"]*"|'[^']*')?.*\\r?\\n?`, "gm");
  writePrivateFile(path, `${textOf(path).replace(assignment, "").trimEnd()}\n${assignments(values)}`);
}

export function addMissingSecrets(path: string): void {
  if (!existsSync(path)) createPrivateFile(path, HEADER + assignments(generateSecrets()));
  const missing = generateSecrets(Object.keys(readVars(path)));
  if (Object.keys(missing).length > 0) updateVars(path, missing);
}
