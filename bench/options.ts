import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { InvalidArgumentError, Option } from "commander";
import { root } from "../scripts/setup/process.js";

export function wholeNumber(least: number, most: number) {
  return (text: string): number => {
    const value = Number(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

function buildFolder(text: string): string {
  // npm runs scripts in the project's root, wherever the user stands.
  const folder = resolve(process.env.INIT_CWD ?? ".", text);
  if (["index.js", "index_bg.wasm"].every((name) => existsSync(join(folder, name)))) return folder;
  throw new InvalidArgumentError("The folder must hold index.js and index_bg.wasm.");
}

export const buildOption = new Option("--build <dir>", "use the Worker in this folder, and build nothing")
  .argParser(buildFolder)
  .default(join(root, "build"), "build it first");
