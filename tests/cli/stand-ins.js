// How the tool reaches the stand-ins of cloudflare-api.js, which its environment names.
import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";

/** What is fetched from a public host goes to the stand-in's Worker, so no test reaches the internet. */
export function fetchThrough(workerUrl, fetch) {
  return async (input, { headers, ...options } = {}) => {
    const url = new URL(input);
    if (url.hostname === "127.0.0.1") return fetch(input, { headers, ...options });
    const answer = await fetch(workerUrl + url.pathname + url.search, {
      ...options,
      headers: { ...headers, "mf-original-url": url.href },
    });
    return Object.defineProperty(answer, "url", { value: url.href });
  };
}

/** Hands a command to warm-wrangler.js. Gives `{code, stdout, stderr}`. */
export async function runWarmWrangler(args, { env, cwd }) {
  const sent = request(env.WARM_WRANGLER, { method: "POST" }).end(JSON.stringify({ args, env, cwd }));
  const [answer] = await once(sent, "response");
  return json(answer);
}
