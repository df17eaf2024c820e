// Runs every test, or only the test files named as arguments.
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, join } from "node:path";
import { setUp } from "./setup/index.js";
import { binDirectory, projectNode } from "./setup/packages.js";
import { main, root, run, step } from "./setup/process.js";
import { requireRust } from "./setup/toolchain.js";

/** tests/interop needs more than Node and has its own script. */
function testFiles() {
  return readdirSync(join(root, "tests"), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".test.js") && !path.startsWith("interop"))
    .map((path) => join("tests", path))
    .toSorted();
}

await main(async () => {
  await setUp();
  const chosen = process.argv.slice(2);
  if (chosen.length === 0) {
    step("Host tests");
    requireRust();
    await run("cargo", ["test", "--locked"], { keepStdout: true, failure: "The host tests failed." });
  }
  step("Tests in workerd, of the command and of the package");
  const flags = ["--test", "--test-reporter=spec", `--test-concurrency=${Math.min(availableParallelism(), 4)}`];
  await run(projectNode, [...flags, ...(chosen.length > 0 ? chosen : testFiles())], {
    env: { ...process.env, PATH: binDirectory + delimiter + process.env.PATH },
    keepStdout: true,
    failure: "Some tests failed.",
  });
});
