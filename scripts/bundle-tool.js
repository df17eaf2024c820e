// What the package has in dist/: the command, and the console's page.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { bundlePage } from "./console-page.js";

/** @param {string} folder is replaced */
export async function bundleTool(folder) {
  rmSync(folder, { recursive: true, force: true });
  // Node does not run TypeScript from inside node_modules.
  await build({
    entryPoints: [join(import.meta.dirname, "..", "cli", "main.ts")],
    outdir: folder,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node22",
  });
  mkdirSync(join(folder, "console"));
  for (const [name, content] of await bundlePage()) writeFileSync(join(folder, "console", name), content);
}
