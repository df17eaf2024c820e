// No input should cause a trap. If one ever does, it must cost one request and let nothing through.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bodyOf } from '../../support/client.js';
import { edgeForTest } from '../../support/fixtures.js';
import { warmUp } from '../../support/probe.js';

test('a trap gives 500, and a new Wasm instance serves the next request', async (t) => {
  const edge = await edgeForTest(t, { probe: true });
  const [token, revoked] = [(await edge.signIn()).access_token, (await edge.signIn()).access_token];
  bodyOf(await edge.logout(revoked), 204);
  await warmUp(edge, token);
  const forwarded = edge.origin.requests.length;

  await edge.probe.trap();
  assert.equal((await edge.call('/users/1', { token })).status, 500);
  assert.equal(edge.origin.requests.length, forwarded);

  assert.equal(bodyOf(await edge.call('/users/1', { token })).headers['x-auth-kind'], 'user');
  assert.equal((await edge.probe.wasmMemory()).instances, 2);
  bodyOf(await edge.call('/users/1', { token: revoked }), 401);
  await edge.signIn();
});
