// Pieces of the command lines that the tool prints for its user to run.
import { existsSync, realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { DEFAULT_CONFIG } from "../project/config.ts";
import { packagePath } from "../project/package.ts";

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function npxFindsUs(folder: string): boolean {
  const here = realpathSync(packagePath());
  const places = [folder, join(folder, "node_modules", "edge-auth")];
  if (places.some((place) => existsSync(place) && realpathSync(place) === here)) return true;
  return dirname(folder) !== folder && npxFindsUs(dirname(folder));
}

/** Where this package is not installed, npx would fetch whatever the registry has under its name. */
export function ownCommand(): string {
  return npxFindsUs(process.cwd()) ? "npx edge-auth" : `node ${shellWord(packagePath("bin", "edge-auth.cjs"))}`;
}

export function configArgument(config: string): string {
  return resolve(config) === resolve(DEFAULT_CONFIG) ? "" : ` --config ${shellWord(config)}`;
}
