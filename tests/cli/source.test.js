// Rules for the files that the tool is made of, or sends.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "../support/miniflare-workers.js";
import { newOperator } from "./operator.js";

test("cli/ has no import circle, and the lint finds one even through a type", (t) => {
  const operator = newOperator(t);
  for (const name of ["cli", ".oxlintrc.json"])
    cpSync(join(ROOT, name), join(operator.folder, name), { recursive: true });
  const oxlint = join(ROOT, "node_modules/oxlint/bin/oxlint");
  const lint = () => spawnSync(process.execPath, [oxlint, "cli"], { cwd: operator.folder, encoding: "utf8" });
  const clean = lint();
  assert.equal(clean.status, 0, clean.stdout);

  const install = readFileSync(join(ROOT, "cli/install/install.ts"), "utf8");
  const circle = 'import type { InstallOptions } from "./open.ts";\nexport type Planted = InstallOptions;\n';
  operator.write("cli/install/install.ts", circle + install);
  const planted = lint();
  assert.match(planted.stdout, /no-cycle/);
  assert.equal(planted.status, 1);
});

test("no SQL comment holds a mark that can mislead D1's splitter of statements", () => {
  const files = ["migrations", "seed"].flatMap((folder) =>
    readdirSync(join(ROOT, folder)).map((name) => join(folder, name)),
  );
  const comments = files.flatMap((file) => {
    const pieces = readFileSync(join(ROOT, file), "utf8").match(/'[^']*'|--.*|\/\*[^]*?\*\//g) ?? [];
    return pieces.filter((piece) => !piece.startsWith("'")).map((comment) => `${file}: ${comment}`);
  });
  assert.ok(comments.length > 0);
  assert.deepEqual(
    comments.filter((comment) => /[;'"`]/.test(comment)),
    [],
  );
});
