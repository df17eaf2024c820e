// Runs test files in the order given, which `node --test` would sort, with one pool of workerd processes and one key for all.
import { availableParallelism } from "node:os";
import { finished } from "node:stream/promises";
import { run } from "node:test";
import { spec } from "node:test/reporters";
import { signingKey } from "./keys.js";
import { startPool } from "./pool.js";

const isFlag = (argument) => argument.startsWith("--");
const files = process.argv.slice(2).filter((argument) => !isFlag(argument));
const execArgv = process.argv.slice(2).filter(isFlag);
// One file more than there are cores, since some mostly wait for a timeout.
const concurrency = Math.min(availableParallelism(), 4) + 1;

const pool = await startPool();
Object.assign(process.env, { EDGE_AUTH_TEST_POOL: pool.path, EDGE_AUTH_TEST_KEY: signingKey().pem });
try {
  const events = run({ files, execArgv, concurrency });
  events.on("test:fail", ({ todo }) => {
    if (!todo) process.exitCode = 1;
  });
  const report = events.compose(spec);
  report.pipe(process.stdout);
  await finished(report);
} finally {
  await pool.stop();
}
