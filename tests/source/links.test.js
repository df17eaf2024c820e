// A link in the manual leads to a file of the package, and to a heading that it has.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { test } from "node:test";

const root = resolve(import.meta.dirname, "../..");
const prose = (file) => readFileSync(file, "utf8").replaceAll(/^ *```[^]*?^ *```/gm, "");
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replaceAll(/[^\w -]/g, "")
    .replaceAll(" ", "-");
const anchorsIn = (file) => [...prose(file).matchAll(/^#+ (.+)$/gm)].map(([, heading]) => anchorOf(heading));

const pages = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
for (const page of ["README.md", ...pages.map((name) => `docs/${name}`)]) {
  test(`the links of ${page} lead somewhere`, () => {
    const links = [...prose(join(root, page)).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) => link);
    const isBroken = (link) => {
      const [path, anchor] = link.split("#");
      const file = path ? resolve(root, dirname(page), path) : join(root, page);
      return !existsSync(file) || (anchor !== undefined && !anchorsIn(file).includes(anchor));
    };
    assert.deepEqual(links.filter(isBroken), []);
  });
}
