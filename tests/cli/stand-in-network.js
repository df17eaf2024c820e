// Loaded by tests into the tool's process and those that it starts.
import { writeSync } from "node:fs";
import { fetchThrough, runWarmWrangler } from "./stand-ins.js";

const { env } = process;
globalThis.fetch = fetchThrough(env.STAND_IN_WORKER, globalThis.fetch);

if (env.WARM_WRANGLER && process.argv[1]?.endsWith("wrangler.js")) {
  const { code, stdout, stderr } = await runWarmWrangler(process.argv.slice(2), { env, cwd: process.cwd() });
  writeSync(1, stdout);
  writeSync(2, stderr);
  process.exit(code);
}
