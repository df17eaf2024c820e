// The model's cases on the Rust gate, many more than workerd has time for. tests/host/gate_model.rs starts this
// with whatever Node is on PATH, so it imports no package. A line out is an order, and a line in is its result.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import { Client } from "../support/client.js";
import { assertAgreement, enrol, seedsFor, withNewerCallers } from "./compare.js";

const results = createInterface({ input: process.stdin })[Symbol.asyncIterator]();

async function order(what) {
  console.log(JSON.stringify(what));
  return JSON.parse((await results.next()).value);
}

const message = ({ method, url, headers }, body = "") => ({
  head: [method, url, ...[...new Headers(headers)].map((header) => header.join(":"))].join("\n"),
  body,
});

class HostGate extends Client {
  url = "http://localhost";

  fetch = async (url, init) => {
    const request = new Request(url, init);
    const [{ answer }] = await order({ send: [message(request, await request.text())] });
    return new Response(answer.body, { status: answer.status, headers: answer.headers });
  };

  configure(settings) {
    const given = Object.entries(settings).filter(([, value]) => value !== undefined);
    return order({
      configure: given.map(([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)]),
    });
  }

  async seenByOrigin(requests) {
    const outcomes = await order({ send: requests.map((request) => message(request)) });
    const isCallers = (headers) => headers !== undefined && headers["x-auth-kind"] !== "guest";
    return outcomes.map(({ forwarded, wentAhead }) => ({
      answered: forwarded,
      unanswered: wentAhead && !isCallers(forwarded),
    }));
  }
}

const gate = new HostGate();
const callers = await withNewerCallers(gate, await enrol(gate));
const counts = await assertAgreement(gate, callers, { seeds: seedsFor("host", 1000), requestCount: 30 });
console.error(counts);
assert.ok(counts.heldBack > 0, "some reads of the revoked token should go ahead");
process.exit();
