import { existsSync } from "node:fs";
import { join } from "node:path";
import { exclusively } from "./lock.js";
import { projectNode } from "./packages.js";
import { root, run, step } from "./process.js";
import { buildWorker } from "./worker.js";

/** Everything that a fresh clone lacks. Takes a moment when nothing is missing. */
export async function setUp() {
  await buildWorker();
  if ([".dev.vars", ".wrangler/state"].every((path) => existsSync(join(root, path)))) return;
  step("Creating local keys and data");
  await exclusively(() => run(projectNode, ["scripts/prepare-state.ts"]));
}
