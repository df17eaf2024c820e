// Fills each of an isolate's bounded caches to its bound. Memory that grows from one such state to the
// next is a leak, and not a cache that was still filling.
import { createHmac } from "node:crypto";
import { decodeJwt, SignJWT } from "jose";
import type { Caller, Mint } from "../fixtures.ts";
import type { Sql } from "../harness.ts";

/** The Worker's bounds, as docs/architecture.md lists them. */
const COOKIES = 2_048;
const LOG_SUBJECTS = 50_000;
/** For the logouts that happen while the filler entries are alive. */
const LOG_HEADROOM = 1_000;
/** Long enough for every isolate to read the entries. */
export const LOG_FILL_SECONDS = 20;

/** More tokens and more cookies than an isolate keeps. They use the minted numbers below `tokens.length`. */
export async function cacheFillers(mint: Mint, tokenSecret: string): Promise<{ tokens: Caller[]; cookies: Caller[] }> {
  const tokens = await mint.callers(Math.ceil(1.2 * mint.cacheCapacity));
  const key = createHmac("sha256", tokenSecret).update("eac1_\0").digest();
  async function asCookie({ token, identity }: Caller): Promise<Caller> {
    const claims = { ...decodeJwt(token), aud: "_browser", client_id: "_browser", jti: "" };
    const jwt = await new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(key);
    return { token: `eac1_${jwt}`, identity, cookie: "edge-auth-user" };
  }
  return { tokens, cookies: await Promise.all(tokens.slice(0, Math.ceil(1.2 * COOKIES)).map(asCookie)) };
}

/** Brings the revocation log close to its bound, with entries that void nothing and soon expire. */
export async function fillLog(sql: Sql): Promise<void> {
  const missing = `${LOG_SUBJECTS - LOG_HEADROOM} - (SELECT count(*) FROM revocations WHERE expires_at >= unixepoch())`;
  await sql(`WITH RECURSIVE numbers(n) AS (SELECT ${missing} UNION ALL SELECT n - 1 FROM numbers WHERE n > 1)
    INSERT INTO revocations (subject, expires_at)
    SELECT 'session:' || hex(randomblob(18)), unixepoch() + ${LOG_FILL_SECONDS} FROM numbers`);
}
