// Assertions on the answers that many tests meet.
import assert from "node:assert/strict";
import { bodyOf } from "./client.js";

export const NOT_ALLOWED = "You are not allowed to access this resource.";
export const REVOKED = "Token has been revoked";
export const EXPIRED = "Token has expired";

export function assertRefused(answer, status, text) {
  assert.deepEqual(bodyOf(answer, status), { error: { messages: [text] } });
}

/** An error of the account and management API, whose one message matches `pattern`. */
export function assertApiError(answer, status, pattern = /\S/) {
  const [message] = bodyOf(answer, status).error.messages;
  assertRefused(answer, status, message);
  assert.match(message, pattern);
}

export function assertBadCredentials(answer) {
  const text = "Invalid credentials.";
  assert.deepEqual(bodyOf(answer, 400), { error: text, error_description: text, message: text });
}

export function assertBadClient(answer) {
  assert.deepEqual(bodyOf(answer, 401), {
    error: "invalid_client",
    error_description: "Client authentication failed",
    message: "Invalid credentials.",
  });
}

export function assertBadRefreshToken(answer, hint) {
  const text = "The refresh token is invalid.";
  assert.deepEqual(bodyOf(answer, 401), { error: "invalid_request", error_description: text, message: text, hint });
}

export function assertTokenError(answer, status, error) {
  assert.equal(bodyOf(answer, status).error, error, answer.text);
  assert.match(answer.body.error_description, /\S/);
  assert.equal(answer.headers.get("cache-control"), "no-store");
}

export function assertRetryLater(answer, status) {
  bodyOf(answer, status);
  assert.match(answer.headers.get("retry-after") ?? "", /^[1-9]\d*$/);
}

/** The token reaches the origin; returns the headers that the origin saw. */
export async function assertPasses(client, token, path = "/users/1") {
  return bodyOf(await client.call(path, { token })).headers;
}

export async function assertRevoked(client, token) {
  assertRefused(await client.call("/users/1", { token }), 401, REVOKED);
}

/** Neither token of the pair works any longer. */
export async function assertEnded(client, tokens, clientCredentials) {
  await assertRevoked(client, tokens.access_token);
  assertBadRefreshToken(await client.tryRefresh(tokens.refresh_token, clientCredentials), REVOKED);
}
