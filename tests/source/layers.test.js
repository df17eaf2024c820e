// The floors are read from docs/architecture.md, so that the page cannot drift from the source.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { onCircles, readModules, uses } from "./rust-modules.js";

/** `from -> to`, each with the reason that it may stand. */
const EXCEPTIONS = new Map([]);

const source = fileURLToPath(new URL("../../src", import.meta.url));
const modules = readModules(source);
const page = readFileSync(new URL("../../docs/architecture.md", import.meta.url), "utf8");
const floors = new Map([...page.matchAll(/^\| (\d+) \| `(\w+)` \|/gm)].map(([, floor, name]) => [name, Number(floor)]));

const top = (name) => name.split("::")[0];
const spelt = (edges) => edges.map((edge) => edge.join(" -> "));

function breaches(all) {
  const edges = uses(all);
  const upward = edges.filter(([from, to]) => top(from) !== top(to) && !(floors.get(top(to)) < floors.get(top(from))));
  const inside = edges.filter(([from, to]) => top(from) === top(to));
  return spelt([...upward, ...onCircles(inside)]);
}

const planted = (name, line) => breaches(new Map(modules).set(name, `${line}\n${modules.get(name)}`));

test("every module has a floor, and every floor its module", () => {
  assert.deepEqual([...floors.keys()].toSorted(), [...new Set([...modules.keys()].map(top))].toSorted());
});

test("a module uses only lower floors, and no folder holds a circle", () => {
  assert.deepEqual(breaches(modules).toSorted(), [...EXCEPTIONS.keys()].toSorted());
});

test("at most five files lie loose", () => {
  assert.ok(readdirSync(source).filter((file) => file.endsWith(".rs")).length <= 5);
});

test("only cloudflare names the runtime's crates", () => {
  const naming = [...modules].filter(([, text]) => /\b(worker|wasm_bindgen)::/.test(text));
  assert.deepEqual([...new Set(naming.map(([name]) => top(name)))], ["cloudflare"]);
});

for (const [what, name, line, breach] of [
  ["an upward import", "token::access", "use crate::gate::refusal::Refusal;", "token::access -> gate::refusal"],
  ["one inside braces", "policy::rule", "use crate::{text::secret, config::{self, Config}};", "policy::rule -> config"],
  ["one by way of super", "text::secret", "use super::super::http::message::Head;", "text::secret -> http::message"],
  ["a path with no import", "audit", "fn f() { crate::token::session::delete(); }", "audit -> token::session"],
  ["a circle through a parent that calls its child", "gate::read_ahead", "use super::Passage;", "gate::read_ahead -> gate"],
  ["a circle in a folder", "token::access", "use super::verifier::Caller;", "token::access -> token::verifier"],
]) {
  test(`${what} is caught`, () => assert.ok(planted(name, line).includes(breach)));
}
