// Runs the tests that need more than Node. Arguments name test files; the default is all of them.
import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { doctrine3, installSystemTools, phpLibraries } from "./interop/debian.js";
import { pythonPrograms } from "./interop/python.js";
import { projectNode } from "./setup/packages.js";
import { main, root, run } from "./setup/process.js";
import { buildWorker } from "./setup/worker.js";

const folder = join(root, "tests", "interop");

/** @param {RegExp} pattern */
function filesLike(pattern) {
  const names = readdirSync(folder).filter((name) => pattern.test(name));
  return names.toSorted().map((name) => join(folder, name));
}

await main(async () => {
  // Debian keeps mariadbd and apache2 there, off an ordinary user's PATH.
  process.env.PATH += `${delimiter}/usr/sbin`;
  await installSystemTools();
  await buildWorker();
  const env = {
    ...process.env,
    PATH: (await pythonPrograms(filesLike(/^requirements.*\.txt$/))) + delimiter + process.env.PATH,
    EDGE_AUTH_PHP_LIBRARIES: await phpLibraries(),
    EDGE_AUTH_DOCTRINE_3: await doctrine3(),
  };
  const tests = process.argv.length > 2 ? process.argv.slice(2) : filesLike(/\.test\.js$/);
  await run(projectNode, ["--test", "--test-concurrency=1", ...tests], {
    env,
    keepStdout: true,
    failure: "The interoperability tests failed.",
  });
});
