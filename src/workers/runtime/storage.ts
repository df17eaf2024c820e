// D1 and the Cache API. Where the Cache API fails, it is a cache that misses.
import { bytesUpTo } from "./body.ts";
import type { Env } from "./invocation.ts";

/** Not the default cache, which `fetch` reads too. */
const CACHE_NAME = "edge-auth";

/** Gives each statement's rows as one line of JSON, so that they cross into Wasm at once. */
export async function transact({ DB }: Env, json: string): Promise<Uint8Array> {
  const statements: { text: string; values: unknown[] }[] = JSON.parse(json);
  const outcomes = await DB.batch(statements.map(({ text, values }) => DB.prepare(text).bind(...values)));
  return new TextEncoder().encode(outcomes.map(({ results }) => `${JSON.stringify(results ?? [])}\n`).join(""));
}

export async function readCached(url: string, limit: number): Promise<Uint8Array | null | undefined> {
  const response = await (await caches.open(CACHE_NAME)).match(url);
  return response && bytesUpTo(response, limit);
}

export async function writeCached(url: string, text: string, seconds: number): Promise<void> {
  await (
    await caches.open(CACHE_NAME)
  ).put(url, new Response(text, { headers: { "cache-control": `max-age=${seconds}` } }));
}
