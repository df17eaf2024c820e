// The page's files, held in memory so that no request names a path on the disk.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { packagePath } from "../project/package.ts";

const TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

export type PageFiles = Map<string, Uint8Array>;

export async function loadPageFiles(): Promise<PageFiles> {
  const checkoutBundler = packagePath("scripts", "console-page.js");
  if (existsSync(checkoutBundler)) return (await import(pathToFileURL(checkoutBundler).href)).bundlePage();
  const folder = packagePath("dist", "console");
  return new Map(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));
}

/** Any other path is the address of a screen, which the page works out for itself. */
export function pageFile(files: PageFiles, path: string) {
  const name = files.has(path.slice(1)) ? path.slice(1) : "index.html";
  return { type: `${TYPES[extname(name)]}; charset=utf-8`, content: files.get(name) };
}
