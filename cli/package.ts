// Files that ship with the tool. cli/ in a checkout and dist/ in the package are at the same depth.
import { readFileSync } from "node:fs";
import { join } from "node:path";

export function packagePath(...segments: string[]): string {
  return join(import.meta.dirname, "..", ...segments);
}

export const version: string = JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version;
