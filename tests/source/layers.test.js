// The layers are read from docs/architecture.md, so that the page cannot drift from the source.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { dependenciesOf, onCircles, readModules, uses } from "./rust-modules.js";

const CRATES = ["core", "gate", "issuer"];

const path = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));
const modules = Object.fromEntries(CRATES.map((crate) => [crate, readModules(path(`src/${crate}`))]));
const lock = readFileSync(path("Cargo.lock"), "utf8");

/** A row starts as in: | 2 | `gate::config` | */
const rows = [...readFileSync(path("docs/architecture.md"), "utf8").matchAll(/^\| (\d+) \| `(\w+::\w+)` \|/gm)];
const layers = new Map(rows.map(([, layer, name]) => [name, Number(layer)]));

const top = (name) => name.split("::")[0];

function breaches(crate, all = modules[crate]) {
  const edges = uses(all);
  const layer = (name) => layers.get(`${crate}::${top(name)}`);
  const upward = edges.filter(([from, to]) => top(from) !== top(to) && !(layer(to) < layer(from)));
  const inside = edges.filter(([from, to]) => top(from) === top(to));
  return [...upward, ...onCircles(inside)].map((edge) => `${crate}: ${edge.join(" -> ")}`);
}

test("every module has a layer, and every layer its module", () => {
  const names = CRATES.flatMap((crate) => [...modules[crate].keys()].map((name) => `${crate}::${top(name)}`));
  assert.deepEqual([...layers.keys()].toSorted(), [...new Set(names)].toSorted());
});

test("a module uses only lower layers of its crate, and no folder holds a circle", () => {
  assert.deepEqual(
    CRATES.flatMap((crate) => breaches(crate)),
    [],
  );
});

test("only src/workers names the runtime's crates", () => {
  const naming = CRATES.flatMap((crate) => [...modules[crate]]).filter(([, text]) =>
    /\b(worker|wasm_bindgen)::/.test(text),
  );
  assert.deepEqual(
    naming.map(([name]) => name),
    [],
  );
});

const ISSUERS_OWN = ["edge-issuer", "argon2", "worker"];
const takenBy = (name) => ISSUERS_OWN.filter((other) => dependenciesOf(lock, name).has(other));

for (const name of ["edge-gate", "edge-gate-worker"]) {
  test(`${name} depends on none of ${ISSUERS_OWN.join(", ")}`, () => assert.deepEqual(takenBy(name), []));
}

test("the issuer's module is found to depend on them all", () =>
  assert.deepEqual(takenBy("edge-issuer-worker"), ISSUERS_OWN));

for (const [what, crate, name, line, to] of [
  ["an upward import", "issuer", "token::session", "use crate::grant::error::GrantError;", "grant::error"],
  ["one inside braces", "gate", "policy::rule", "use crate::{cookies::Name, config::{self, Config}};", "config"],
  ["one by way of super", "core", "text::secret", "use super::super::http::message::Head;", "http::message"],
  ["a path with no import", "issuer", "audit", "fn f() { crate::token::session::delete(); }", "token::session"],
  ["a circle through a parent that calls its child", "issuer", "pages::sign_in", "use super::respond;", "pages"],
  ["a circle in a folder", "core", "token::access", "use super::verifier::Caller;", "token::verifier"],
]) {
  test(`${what} is caught`, () => {
    const planted = new Map(modules[crate]).set(name, `${line}\n${modules[crate].get(name)}`);
    assert.ok(breaches(crate, planted).includes(`${crate}: ${name} -> ${to}`));
  });
}
