// Runs the tests, or only the test files and folders named as arguments.
import { readdirSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, join, resolve, sep } from "node:path";
import { setUp } from "./setup/index.js";
import { binDirectory, projectNode } from "./setup/packages.js";
import { main, root, run, step } from "./setup/process.js";
import { requireRust } from "./setup/toolchain.js";

/** These install packages or other software, and have commands of their own. */
const SLOW_FOLDERS = ["interop", "package"].map((name) => join("tests", name, sep));

const NODE_COMPILE_CACHE = join(root, ".wrangler", "compile-cache");

/** @param {string} path a test file or a folder of them */
function testFiles(path) {
  if (!statSync(resolve(root, path), { throwIfNoEntry: false })?.isDirectory()) return [path];
  return readdirSync(resolve(root, path), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".test.js"))
    .map((name) => join(path, name))
    .toSorted();
}

const quickTests = () => testFiles("tests").filter((file) => !SLOW_FOLDERS.some((folder) => file.startsWith(folder)));

await main(async () => {
  await setUp();
  const chosen = process.argv.slice(2);
  if (chosen.length === 0) {
    step("Host tests");
    requireRust();
    await run("cargo", ["test", "--locked"], { keepStdout: true, failure: "The host tests failed." });
  }
  step("Tests in Node and workerd");
  const flags = ["--test", "--test-reporter=spec", `--test-concurrency=${Math.min(availableParallelism(), 4)}`];
  await run(projectNode, [...flags, ...(chosen.length > 0 ? chosen.flatMap(testFiles) : quickTests())], {
    // The tests start Node hundreds of times, on the same large modules.
    env: { NODE_COMPILE_CACHE, ...process.env, PATH: binDirectory + delimiter + process.env.PATH },
    keepStdout: true,
    failure: "Some tests failed.",
  });
});
