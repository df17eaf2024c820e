// Bundles the console's page: for the package, and at each start of the console in a checkout.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");

/** @returns {Promise<Map<string, Uint8Array>>} each file's content by its name */
export async function bundlePage() {
  const licence = readFileSync(join(root, "node_modules", "preact", "LICENSE"), "utf8");
  const { outputFiles } = await build({
    absWorkingDir: join(root, "console"),
    entryPoints: ["index.html", "icon.svg", "main.tsx", "style.css"],
    loader: { ".html": "copy", ".svg": "copy" },
    outdir: "page",
    write: false,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2023",
    footer: { js: `/*! Includes Preact.\n${licence}*/` },
  });
  return new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
}
