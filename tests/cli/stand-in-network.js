// Loaded by tests into the tool and the processes that it starts.
import { once } from "node:events";
import { writeSync } from "node:fs";
import { request } from "node:http";
import { json } from "node:stream/consumers";

const { STAND_IN_WORKER, WARM_WRANGLER } = process.env;

// What is fetched from a public host goes to the stand-in's Worker, so no test reaches the internet.
const { fetch } = globalThis;
globalThis.fetch = async (input, { headers, ...options } = {}) => {
  const url = new URL(input);
  if (url.hostname === "127.0.0.1") return fetch(input, { headers, ...options });
  const answer = await fetch(STAND_IN_WORKER + url.pathname + url.search, {
    ...options,
    headers: { ...headers, "mf-original-url": url.href },
  });
  return Object.defineProperty(answer, "url", { value: url.href });
};

// Wrangler's launcher hands its command to warm-wrangler.js.
if (WARM_WRANGLER && process.argv[1]?.endsWith("wrangler.js")) {
  const command = JSON.stringify({ args: process.argv.slice(2), env: process.env, cwd: process.cwd() });
  const [answer] = await once(request(WARM_WRANGLER, { method: "POST" }).end(command), "response");
  const { code, stdout, stderr } = await json(answer);
  writeSync(1, stdout);
  writeSync(2, stderr);
  process.exit(code);
}
