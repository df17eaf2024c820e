import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { exclusively } from "./lock.js";
import { root, run, step } from "./process.js";

export const binDirectory = join(root, "node_modules", ".bin");

/** The Node of the `node` package: new enough for wrangler and for running TypeScript. */
export const projectNode = join(binDirectory, "node");

/** @param {string} folder */
function manifest(folder) {
  const file = join(folder, "package.json");
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
}

function installed() {
  const { dependencies, optionalDependencies, devDependencies } = manifest(root);
  const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  const names = Object.keys({ ...dependencies, ...optionalDependencies, ...devDependencies });
  return (
    existsSync(projectNode) &&
    names.every((name) => {
      const folder = `node_modules/${name}`;
      return manifest(join(root, folder))?.version === packages[folder]?.version;
    })
  );
}

export async function installPackages() {
  if (installed()) return;
  await exclusively(async () => {
    if (installed()) return;
    step("Installing npm packages");
    // Not `npm ci`: it would delete the Node that may be running this script.
    const flags = ["--no-save", "--include=dev", "--include=optional", "--no-audit", "--no-fund"];
    // The npm that started this script hands its own flags down.
    const overrides = ["--ignore-scripts=false", "--global=false", "--dry-run=false", "--loglevel=error"];
    await run("npm", ["install", ...flags, ...overrides]);
  });
}
