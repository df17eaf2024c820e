import { existsSync, readdirSync } from "node:fs";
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

export const wasmFiles = (build: string) => readdirSync(build).filter((name) => name.endsWith(".wasm"));

function buildFolder(text: string): string {
  // npm runs scripts in the project's root, wherever the user stands.
  const folder = resolve(process.env.INIT_CWD ?? ".", text);
  if (existsSync(join(folder, "index.js")) && wasmFiles(folder).length > 0) return folder;
  throw new InvalidArgumentError("The folder must hold index.js and its .wasm files.");
}

export const buildOption = new Option("--build <dir>", "use the Worker in this folder, and build nothing")
  .argParser(buildFolder)
  .default(join(root, "build"), "build it first");
