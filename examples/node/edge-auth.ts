// Middleware for Express, Connect or node:http that admits only requests which came through edge-auth.
// Needs: npm install jose
import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { errors, type JWTPayload, jwtVerify } from "jose";

export interface Caller {
  kind: "guest" | "user" | "admin" | "client";
  sub: string;
  roles: string[];
  scopes: string[];
  /** Absent for guests, as is `client_id`. */
  uid?: string;
  client_id?: string;
  /** The URL of the resource that the token is confined to, if any. */
  resource?: string;
}

type Request = IncomingMessage & { originalUrl?: string; caller?: Caller };

const CLOCK_SKEW_SECONDS = 5;
const REFUSAL = JSON.stringify({ error: { messages: ["Requests must come through the gateway."] } });

/** Sets `request.caller`, or answers 403. Pass two secrets while ORIGIN_SECRET is being rotated. */
export function edgeAuth(secrets: string[]) {
  const keys = secrets.map((secret) => new TextEncoder().encode(secret));
  if (keys.length === 0 || keys.some((key) => key.length < 32)) {
    throw new Error("edgeAuth needs at least one secret, each of 32 bytes or more");
  }

  return async (request: Request, response: ServerResponse, next: () => void) => {
    const claims = await verifiedClaims(String(request.headers["x-auth-assertion"]), keys);
    // Keeps one caller's answer out of shared caches. A handler that sets the header replaces it.
    if (!response.hasHeader("cache-control")) response.setHeader("cache-control", "private");
    // Express strips the mount path from `url`; the Worker signed the whole target.
    const target = request.originalUrl ?? request.url ?? "";
    if (!claims || claims.htm !== request.method || !isFor(claims, target)) {
      response.writeHead(403, { "content-type": "application/json" }).end(REFUSAL);
      return;
    }
    request.caller = claims;
    next();
  };
}

/** With COMPACT_ASSERTION, a long target is signed as its hash. */
function isFor(claims: JWTPayload, target: string): boolean {
  if ("htu" in claims) return claims.htu === target;
  return claims.htu_sha256 === createHash("sha256").update(target, "latin1").digest("base64url");
}

async function verifiedClaims(assertion: string, keys: Uint8Array[]) {
  const options = { algorithms: ["HS256"], requiredClaims: ["exp"], clockTolerance: CLOCK_SKEW_SECONDS };
  for (const key of keys) {
    try {
      return (await jwtVerify<Caller>(assertion, key, options)).payload;
    } catch (error) {
      if (!(error instanceof errors.JOSEError)) throw error;
    }
  }
  return undefined;
}
