// Which Rust module uses which, read from the text of the source, and which crate, read from Cargo.lock.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";

/** The text of each module of one crate, by its path: `token::access`. `lib.rs` only declares the others. */
export function readModules(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".rs") && file !== "lib.rs");
  const name = (file) => file.replace(/(\/mod)?\.rs$/, "").replaceAll("/", "::");
  return new Map(files.map((file) => [name(file), readFileSync(join(folder, file), "utf8")]));
}

/** Spells out `a::{b, c::{d}}`, innermost braces first. */
function expand(tree) {
  const group = /((?:\w+::)*)\{([^{}]*)\}/;
  let text = tree.replaceAll(/\s+as\s+\w+|\s/g, "");
  while (group.test(text)) {
    text = text.replace(group, (_, prefix, items) =>
      items
        .split(",")
        .filter(Boolean)
        .map((item) => prefix + item)
        .join(","),
    );
  }
  return text.split(",");
}

function pathsIn(source) {
  const code = source.replaceAll(/^\s*\/\/.*$/gm, "");
  const imported = [...code.matchAll(/\buse\s+([\w\s:{},*]+);/g)].flatMap(([, tree]) => expand(tree));
  const inline = code.replaceAll(/\buse\s+[\w\s:{},*]+;/g, "").match(/\b\w+(?:::\w+)+/g) ?? [];
  return [...imported, ...inline];
}

function resolve(from, path, modules) {
  const parts = path.split("::");
  const place = parts[0] === "crate" ? [] : from.split("::");
  if (!["crate", "super", "self"].includes(parts[0]) && !modules.has(`${from}::${parts[0]}`)) return undefined;
  for (const part of parts) {
    if (part === "super") place.pop();
    else if (part !== "crate" && part !== "self") place.push(part);
  }
  while (place.length > 0 && !modules.has(place.join("::"))) place.pop();
  return place.join("::") || undefined;
}

/** `[from, to]` for each module that names another. */
export function uses(modules) {
  return [...modules].flatMap(([from, source]) => {
    const used = new Set(pathsIn(source).map((path) => resolve(from, path, modules)));
    return [...used].filter((to) => to !== undefined && to !== from).map((to) => [from, to]);
  });
}

/** The edges that lie on a circle. */
export function onCircles(edges) {
  const reaches = (start, goal, seen = new Set()) =>
    start === goal ||
    (!seen.has(start) && seen.add(start) && edges.some(([from, to]) => from === start && reaches(to, goal, seen)));
  return edges.filter(([from, to]) => reaches(to, from));
}

/** All that a package depends on, however indirectly. The lock file lists every target and version, so it omits none. */
export function dependenciesOf(lock, name) {
  const packages = lock.split("[[package]]").slice(1);
  const found = new Set([name]);
  for (const next of found) {
    const entries = packages.filter((entry) => entry.includes(`\nname = "${next}"\n`));
    if (entries.length === 0) throw new Error(`Cargo.lock has no ${next}`);
    for (const [, dependency] of entries.join("").matchAll(/^ "([\w-]+)/gm)) found.add(dependency);
  }
  found.delete(name);
  return found;
}
