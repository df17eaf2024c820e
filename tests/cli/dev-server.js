import { once } from "node:events";
import { join } from "node:path";
import { Client } from "../support/client.js";
import { until } from "../support/until.js";

/** Waits until a started `dev` serves. Gives a client of it, with `output()`, `reloadedBy(change)` and `stop(signal)`. */
export async function serving(child) {
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  const closed = once(child, "close");
  const stop = async (signal = "SIGTERM") => {
    child.kill(signal);
    await closed;
  };
  const reloadedBy = async (change) => {
    const earlier = output.length;
    const result = await change();
    await until(() => /Reloaded|Could not reload/.test(output.slice(earlier)), "dev to reload");
    return result;
  };
  const ready = () => {
    if (child.exitCode !== null) throw new Error(`It ended before it served:\n${output}`);
    return /ready on (http:[/\d.:]+)\s/i.exec(output)?.[1];
  };
  try {
    return Object.assign(new Client(), {
      url: await until(ready, "the ready line", 120_000),
      output: () => output,
      reloadedBy,
      stop,
    });
  } catch (error) {
    await stop();
    throw error;
  }
}

/** In this process, whose working directory has changed by the time of a reload. */
export function startDev(operator, ...args) {
  return serving(
    operator.start(["dev", "--port", "0", "--config", join(operator.folder, "wrangler.toml"), ...args]).child,
  );
}

export function spawnDev(operator, ...args) {
  return serving(operator.spawn(["dev", "--port", "0", ...args]).child);
}

export function untilGone(url) {
  return until(
    () =>
      fetch(url).then(
        () => false,
        () => true,
      ),
    `${url} to stop answering`,
  );
}
