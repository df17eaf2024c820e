import assert from "node:assert/strict";

export const NOT_ALLOWED = "You are not allowed to access this resource.";

/** Asserts that `action` is answered by the Worker's refusal, and that the echoing origin saw nothing. */
export async function assertRefused(edge, action, status, text = NOT_ALLOWED) {
  const earlier = edge.origin.requests.length;
  const answer = await action();
  const reached = edge.origin.requests.slice(earlier).map(({ method, url }) => `${method} ${url}`);
  assert.deepEqual(reached, []);
  assert.equal(answer.status, status, answer.text);
  assert.deepEqual(answer.body, { error: { messages: [text] } });
  return answer;
}
