// Files that ship with the tool.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";

/** This code runs from dist/main.js in the package, and from cli/project/ in a checkout. */
const ROOT = join(import.meta.dirname, basename(import.meta.dirname) === "project" ? "../.." : "..");

export function packagePath(...segments: string[]): string {
  return join(ROOT, ...segments);
}

export const version: string = JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version;
