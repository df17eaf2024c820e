// The JavaScript half of the cache in storage.rs. Where the Cache API fails, it is a cache that misses.
import { bytesUpTo } from "./http.js";

/** Not the default cache, which `fetch` reads too. */
const NAME = "edge-auth";

/**
 * @param {string} url
 * @param {number} limit
 */
export async function readCached(url, limit) {
  try {
    const response = await (await caches.open(NAME)).match(url);
    return response && (await bytesUpTo(response, limit));
  } catch {
    return null;
  }
}

/**
 * @param {string} url
 * @param {string} text
 * @param {number} seconds
 */
export async function writeCached(url, text, seconds) {
  try {
    await (await caches.open(NAME)).put(url, new Response(text, { headers: { "cache-control": `max-age=${seconds}` } }));
  } catch {
    // The readers will miss.
  }
}
