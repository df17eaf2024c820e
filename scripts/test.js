// Runs the tests, or only the test files and folders named as arguments.
import { readdirSync, statSync } from "node:fs";
import { delimiter, join, resolve, sep } from "node:path";
import { setUp } from "./setup/index.js";
import { binDirectory, projectNode } from "./setup/packages.js";
import { main, root, run, SetupError, step } from "./setup/process.js";
import { requireRust } from "./setup/toolchain.js";

/** These install packages or other software, and have commands of their own. */
const SLOW_FOLDERS = ["interop", "package"].map((name) => join("tests", name, sep));

/** These take longest or mostly wait. If one of them started last, a core would idle until it ended. */
const START_FIRST = [
  "tests/workerd/cost/sweep",
  "tests/cli/dev",
  "tests/cli/deploy",
  "tests/cli/local-install",
  "tests/workerd/endings/",
  "tests/release/",
  "tests/model/",
  "tests/workerd/gate/differential",
  "tests/workerd/gate/streaming",
  "tests/workerd/tokens/quiet-traffic",
  "tests/workerd/tokens/revocation",
  "tests/workerd/accounts/throttle",
];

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

/**
 * Among the other files, the size stands in for the time.
 * @param {string[]} files
 */
function longestFirst(files) {
  const rank = (/** @type {string} */ file) => [...START_FIRST, ""].findIndex((prefix) => file.startsWith(prefix));
  const size = (/** @type {string} */ file) => statSync(resolve(root, file), { throwIfNoEntry: false })?.size ?? 0;
  return files.toSorted((a, b) => rank(a) - rank(b) || size(b) - size(a));
}

/** @param {string[]} files */
function runNodeTests(files) {
  return run(projectNode, [join("tests", "support", "run.js"), ...longestFirst(files)], {
    // The tests start Node hundreds of times, on the same large modules.
    env: { NODE_COMPILE_CACHE, ...process.env, PATH: binDirectory + delimiter + process.env.PATH },
    keepStdout: true,
    failure: "Some tests failed.",
  });
}

await main(async () => {
  await setUp();
  const chosen = process.argv.slice(2);
  if (chosen.length > 0) {
    step("Tests in Node and workerd");
    return runNodeTests(chosen.flatMap(testFiles));
  }
  requireRust();
  step("Tests on the host, in Node and in workerd");
  const failure = "The host tests failed. Run `cargo test` to see their output alone.";
  const hostTests = run("cargo", ["test", "--locked", "--quiet"], { keepStdout: true, failure });
  // Both run to their end, so that a failure leaves no process behind.
  const results = await Promise.allSettled([hostTests, runNodeTests(quickTests())]);
  const errors = results.flatMap((result) => (result.status === "rejected" ? [result.reason] : []));
  if (errors.length > 0) throw new SetupError(errors.map(({ message }) => message).join("\n"));
});
