// Local workerd has no CDN cache. It shows `cache: no-store` by the headers that it adds for that mode.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { ADMIN } from '../../support/client.js';
import { startEdge } from '../../support/edge.js';
import { send, serve } from '../../support/http.js';

const origin = await serve(({ headers }, response) => {
  response.writeHead(200, { 'content-type': 'application/json', 'cache-control': 'max-age=3600' });
  response.end(JSON.stringify({ identity: headers['x-auth-identity'], bypassesCache: headers.pragma === 'no-cache' }));
});
const edge = await startEdge({ originUrl: origin.url });
after(() => Promise.all([edge.stop(), origin.stop()]));
const user = (await edge.signIn()).access_token;
const admin = (await edge.signIn(ADMIN)).access_token;

for (const path of ['/files/report.pdf', '/public/report.pdf']) {
  test(`authenticated requests for ${path} bypass the cache`, async () => {
    assert.deepEqual((await send(edge.url, path, { token: user })).body, { identity: 'test@dotkernel.com', bypassesCache: true });
    assert.deepEqual((await send(edge.url, path, { token: admin })).body, { identity: 'admin', bypassesCache: true });
  });
}

test("a guest's request may use the cache", async () => {
  assert.deepEqual((await send(edge.url, '/public/report.pdf')).body, { identity: 'guest', bypassesCache: false });
});
