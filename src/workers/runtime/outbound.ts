// Calls to others than the origin, and the signatures of keys that are not ours.
import { bytesUpTo } from "./body.ts";
import type { Env } from "./invocation.ts";

const ALGORITHMS: Record<string, { name: string; hash?: string; namedCurve?: string }> = {
  EC: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  RSA: { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
  OKP: { name: "Ed25519" },
};

/** Takes an `OutboundRequest` and gives an `OutboundResponse`, both as JSON. */
export async function send(json: string): Promise<string> {
  const { url, headers, body, timeout_ms, limit } = JSON.parse(json);
  const signal = AbortSignal.timeout(timeout_ms);
  const response = await fetch(url, {
    method: body === null ? "GET" : "POST",
    headers,
    body,
    redirect: "manual",
    signal,
  });
  const bytes = await bytesUpTo(response, limit);
  return JSON.stringify({
    status: response.status,
    cache_control: response.headers.get("cache-control"),
    body: bytes && text(bytes),
  });
}

function text(bytes: Uint8Array): string | null {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return null;
  }
}

export async function sendMail(env: Env, message: string): Promise<void> {
  await env.MAIL.send(JSON.parse(message));
}

/** `json` is a public JWK. */
export async function isSigned(json: string, message: Uint8Array, signature: Uint8Array): Promise<boolean> {
  // Copies, since Wasm memory may move while the key is imported.
  const [signed, claimed] = [message.slice(), signature.slice()];
  const jwk = JSON.parse(json);
  const algorithm = ALGORITHMS[jwk.kty];
  if (algorithm === undefined) return false;
  const key = await crypto.subtle.importKey("jwk", jwk, algorithm, false, ["verify"]);
  return crypto.subtle.verify(algorithm, key, claimed, signed);
}
