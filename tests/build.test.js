import { join } from "node:path";
import { test } from "node:test";
import { assertNamesNoFolder } from "./support/builder-folders.js";
import { BUILD, builtFiles } from "./support/miniflare-workers.js";

for (const name of builtFiles()) {
  test(`${name} names no folder of the builder`, () => assertNamesNoFolder(join(BUILD, name)));
}
