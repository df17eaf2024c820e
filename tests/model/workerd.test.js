// A sample of the model's cases on the built Worker, judged by what an HTTP origin received.
import assert from "node:assert/strict";
import { Agent } from "node:http";
import { after, test } from "node:test";
import { edgeForFile } from "../support/fixtures.js";
import { send } from "../support/http.js";
import { assertAgreement, enrol, seedsFor, withNewerCallers } from "./compare.js";

const edge = await edgeForFile({ probe: true });
const callers = await enrol(Object.assign(edge, { configure: (settings) => edge.probe.configure(settings) }));
// A revoked token may pass until it is older than REVOCATION_DELAY.
await edge.probe.advanceClock(11);

const agent = new Agent({ keepAlive: true, maxSockets: 4, timeout: 1000 });
after(() => agent.destroy());
let cases = 0;

/** Gives a function that says what the origin has seen of the request. */
async function put({ method, url, headers }) {
  const [id, target] = [String(cases++), url.pathname + url.search];
  const { status, text } = await send(edge.url, target, { method, agent, headers: { ...headers, "x-case": id } });
  assert.ok([200, 204, 401, 403].includes(status), `${method} ${target}: ${status} ${text}`);
  return () => {
    const seen = edge.origin.requests.filter((request) => request.headers["x-case"] === id);
    for (const request of seen) assert.deepEqual([request.method, request.url], [method, target]);
    // A revoked token's read can go ahead, and then again as a guest's.
    const last = seen.find((request) => request.headers["x-auth-kind"] === "guest") ?? seen[0];
    const answered = status === 200 ? last?.headers : undefined;
    return { answered, unanswered: seen.length > (answered ? 1 : 0) };
  };
}

const gate = {
  configure: (settings) => edge.probe.configure(settings),

  async seenByOrigin(requests) {
    edge.origin.requests.length = 0;
    return (await Promise.all(requests.map(put))).map((seen) => seen());
  },
};

test("promise: A request reaches the origin only if ROUTES allows it under every reading of its path.", async (t) => {
  t.diagnostic(
    JSON.stringify(
      await assertAgreement(gate, callers, { seeds: seedsFor("first release", 30), requestCount: 40, newer: false }),
    ),
  );
});

test("the gate agrees with the model on tables with newer fields too", async (t) => {
  const allCallers = await withNewerCallers(edge, callers);
  await edge.probe.advanceClock(11);
  t.diagnostic(
    JSON.stringify(await assertAgreement(gate, allCallers, { seeds: seedsFor("workerd", 30), requestCount: 40 })),
  );
});
