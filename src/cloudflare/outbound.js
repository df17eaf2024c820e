// The JavaScript half of outbound.rs.
import { bytesUpTo } from "./http.js";

/** @type {Record<string, { name: string, hash?: string, namedCurve?: string }>} */
const ALGORITHMS = {
  EC: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  RSA: { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
  OKP: { name: "Ed25519" },
};

/**
 * @param {string} json a `OutboundRequest`
 * @returns {Promise<string>} a `OutboundResponse`
 */
export async function call(json) {
  const { url, headers, body, timeout_ms, limit } = JSON.parse(json);
  const signal = AbortSignal.timeout(timeout_ms);
  const response = await fetch(url, { method: body === null ? "GET" : "POST", headers, body, redirect: "manual", signal });
  const bytes = await bytesUpTo(response, limit);
  return JSON.stringify({ status: response.status, cache_control: response.headers.get("cache-control"), body: bytes && text(bytes) });
}

/** @param {ArrayBuffer | Uint8Array} bytes */
function text(bytes) {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return null;
  }
}

/**
 * @param {{ MAIL: { send(message: unknown): Promise<unknown> } }} env
 * @param {string} message
 */
export async function sendMail(env, message) {
  await env.MAIL.send(JSON.parse(message));
}

/**
 * @param {string} json a public JWK
 * @param {Uint8Array<ArrayBuffer>} message
 * @param {Uint8Array<ArrayBuffer>} signature
 */
export async function isSigned(json, message, signature) {
  const jwk = JSON.parse(json);
  const algorithm = ALGORITHMS[jwk.kty];
  if (algorithm === undefined) return false;
  const key = await crypto.subtle.importKey("jwk", jwk, algorithm, false, ["verify"]);
  return crypto.subtle.verify(algorithm, key, signature, message);
}
