import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { until } from "../support/until.js";

/** Waits for the link of a started `console`. Gives `link`, its `url` and `secret`, `call` and `stop(signal)`. */
export async function consoleOf(child) {
  let [stdout, stderr] = ["", ""];
  child.stdout.on("data", (chunk) => (stdout += chunk));
  child.stderr.on("data", (chunk) => (stderr += chunk));
  const closed = once(child, "close");
  const stop = async (signal = "SIGTERM") => {
    child.kill(signal);
    await closed;
  };
  const printed = () => {
    if (child.exitCode !== null) throw new Error(`It ended before it served:\n${stderr}`);
    return stdout.endsWith("\n") && stdout.trim();
  };
  const link = await until(printed, "the console's link", 120_000).catch(async (error) => {
    await stop();
    throw error;
  });
  const { origin: url, hostname, port, hash } = new URL(link);
  const secret = new URLSearchParams(hash.slice(1)).get("secret");

  /** Not `fetch`, which would normalize the path and the Host. A header that is `undefined` is left out. */
  async function call(path, { method = "GET", json, body = JSON.stringify(json), headers } = {}) {
    const given = Object.entries({ authorization: `Bearer ${secret}`, ...headers }).filter(
      ([, value]) => value !== undefined,
    );
    const sent = request({ hostname, port, path, method, headers: Object.fromEntries(given), agent: false }).end(body);
    const [response] = await once(sent, "response");
    const answer = { status: response.statusCode, headers: response.headers, text: await text(response) };
    return {
      ...answer,
      body: response.headers["content-type"] === "application/json" ? JSON.parse(answer.text) : undefined,
    };
  }

  return { link, url, secret, call, stop };
}

export const startConsole = (operator, ...args) => consoleOf(operator.spawn(["console", "--no-open", ...args]).child);
