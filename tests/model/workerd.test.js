// A sample of the model's cases on the built Worker, judged by what an HTTP origin received.
import assert from 'node:assert/strict';
import { Agent } from 'node:http';
import { test } from 'node:test';
import { edgeForFile } from '../support/fixtures.js';
import { send } from '../support/http.js';
import { assertAgreement, enrol, seedsFor } from './compare.js';

const edge = await edgeForFile({ probe: true });
const callers = await enrol(edge);

const gate = {
  configure: (settings) => edge.probe.configure(settings),

  async seenByOrigin(requests) {
    edge.origin.requests.length = 0;
    const agent = new Agent({ keepAlive: true, maxSockets: 4, timeout: 1000 });
    const targetOf = ({ url }) => url.pathname + url.search;
    const ask = (request, index) => send(edge.url, targetOf(request), { agent, method: request.method, headers: { ...request.headers, 'x-case': index } });
    const answers = await Promise.all(requests.map(ask)).finally(() => agent.destroy());
    assert.deepEqual(answers.filter(({ status }) => ![200, 204, 401, 403].includes(status)).map(({ text }) => text), []);
    const seen = [];
    for (const { method, url, headers } of edge.origin.requests) {
      const request = requests[headers['x-case']];
      assert.deepEqual([method, url], [request.method, targetOf(request)]);
      seen[headers['x-case']] = headers;
    }
    return seen;
  },
};

test('promise: A request reaches the origin only if ROUTES allows it under every reading of its path.', async (t) => {
  t.diagnostic(await assertAgreement(gate, callers, { seeds: seedsFor('first release', 30), requestCount: 40, newer: false }));
});

test('the gate agrees with the model on tables with newer fields too', async (t) => {
  t.diagnostic(await assertAgreement(gate, callers, { seeds: seedsFor('workerd', 30), requestCount: 40 }));
});
