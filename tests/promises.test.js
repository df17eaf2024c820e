// Every promise in docs/security.md has a test named "promise: " and its words.
import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

const SECTIONS = ["Promises", "When storage fails"];

/** The first cell of each table row under that heading, without links and code marks. */
function promisesUnder(heading) {
  const page = readFileSync(join(import.meta.dirname, "..", "docs", "security.md"), "utf8");
  const section = page.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? "";
  const cells = [...section.matchAll(/^\| (?!---)(.+?) \|.*\n(?!\| ---)/gm)].map(([, cell]) => cell);
  assert.ok(cells.length > 0, `docs/security.md has no table under "${heading}"`);
  return cells.map((cell) => cell.replaceAll(/\[(.+?)\]\(.+?\)/g, "$1").replaceAll("`", ""));
}

/** Only a plain `test(name, function)` at the top of a file counts: nothing can skip it. */
function tested() {
  const sources = globSync(join(import.meta.dirname, "**", "*.test.js")).map((file) => readFileSync(file, "utf8"));
  return sources.flatMap((source) =>
    [...source.matchAll(/^test\((['"])promise: (.+?)\1, (?:async )?\(/gm)].map((match) => match[2]),
  );
}

const [promised, names] = [SECTIONS.flatMap(promisesUnder), tested()];

test("every promise has a test", () => {
  assert.deepEqual(
    promised.filter((promise) => !names.includes(promise)).map((promise) => `promise: ${promise}`),
    [],
  );
});

test("no test names a promise that the page does not make", () => {
  assert.deepEqual(
    names.filter((name) => !promised.includes(name)),
    [],
  );
});
