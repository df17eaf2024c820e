import { spawn } from "node:child_process";
import { once } from "node:events";
import { until } from "../support/until.js";

/** Runs a server from origins/ that prints its loopback URL. Answers `{url, stop}`. */
export async function spawnOrigin(command, args, env) {
  const child = spawn(command, args, { cwd: `${import.meta.dirname}/origins`, env: { ...process.env, ...env } });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  await once(child, "spawn");
  let running = true;
  const closed = once(child, "close").then(() => (running = false));
  const stop = async () => {
    child.kill();
    await closed;
  };
  const printedUrl = () => {
    if (!running) throw new Error(`${command} stopped. Run this test with npm run test:interop.\n${output}`);
    return /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(output)?.[0];
  };
  try {
    return { url: await until(printedUrl, `${command} to listen`), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
