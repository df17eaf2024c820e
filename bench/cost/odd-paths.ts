// Searches for the request target that costs the policy most, beside a plain one of the same length.
import assert from "node:assert/strict";
import { Agent } from "node:http";
import { decimal, OURS, type Options } from "../case.ts";
import { workerdCpu } from "../cpu.ts";
import { range } from "../fixtures.ts";
import { harness } from "../harness.ts";
import { CONNECTIONS } from "../load.ts";
import { inTurns } from "../rounds.ts";
import { edgeAuth, Runtime } from "../runtime.ts";
import { highest, type Comparison } from "./comparison.ts";
import { APP_ORIGIN, CHOICES, KNOWN, spelt, type OddRequest, type Spelling } from "./spellings.ts";

export const RULES = 300;
/** 500 bytes is the longest at which readings.rs allows its most readings. */
const LENGTHS = [250, 500, 2000, 15_000];
const SEARCH_ORDER = ["oddities", "filler", "prefix", "order", "method", "filler"] as const;
const REQUESTS = { warming: 500, glance: 3, closerLook: 16, round: 32 };
const CLOSER_LOOKS = 6;

// Siblings, so that the index has to compare a segment with them all. Guests pass, so that all that is readable is proxied.
const ROUTES = [
  ...range(RULES - 1).map((n) => ({ path: `/api/items-${n}/*`, allow: ["guest"] })),
  { path: "/*", allow: ["guest"] },
];
const SETTINGS = {
  ROUTES: JSON.stringify(ROUTES),
  CORS_ORIGINS: APP_ORIGIN,
  BROWSER_SIGN_IN: "true",
  RESOURCES: JSON.stringify([{ path: "/mcp", name: "Notes", scopes: ["api"] }]),
};

const plainLike = ({ method, target }: OddRequest): OddRequest => ({
  name: "plain",
  method: method === "POST" ? method : "GET",
  target: "/api/items-150/".padEnd(target.length, "a"),
});

type CpuOf = (request: OddRequest, count: number) => Promise<number>;

/** Varies one choice at a time, and keeps the costliest. */
async function search(cpuOf: CpuOf, bytes: number): Promise<OddRequest> {
  async function best(count: number, spellings: Spelling[], requests: number): Promise<Spelling[]> {
    const costs = new Map<Spelling, number>();
    for (const spelling of spellings) costs.set(spelling, await cpuOf(spelt(spelling, bytes), requests));
    return highest(count, spellings, (spelling) => costs.get(spelling)!);
  }
  let worst: Spelling = {
    oddities: "",
    filler: "/a",
    prefix: CHOICES.prefix[0]!,
    order: CHOICES.order[0]!,
    method: "POST",
  };
  for (const choice of SEARCH_ORDER) {
    const variants = CHOICES[choice].map((value) => ({ ...worst, [choice]: value }));
    worst = (await best(1, await best(CLOSER_LOOKS, variants, REQUESTS.glance), REQUESTS.closerLook))[0]!;
  }
  return spelt(worst, bytes);
}

export async function oddPaths({ build, rounds }: Options): Promise<Comparison[]> {
  await using runtime = await Runtime.start([edgeAuth(OURS, build, { changes: SETTINGS })]);
  const { url } = (await runtime.install(OURS)).client;
  using stack = new DisposableStack();
  const agent = stack.adopt(new Agent({ keepAlive: true, maxSockets: CONNECTIONS }), (each) => each.destroy());

  async function statusOf({ method, target, headers }: OddRequest): Promise<number> {
    const { status } = await harness.send(url, target, {
      method,
      agent,
      headers: { "cf-connecting-ip": "203.0.113.1", ...headers },
    });
    assert(status < 500, `${status} for ${target}`);
    return status;
  }

  const cpuOf: CpuOf = async (request, count) => {
    const before = workerdCpu();
    // At once, or waking workerd for each would add to both sides and flatter the ratio.
    await Promise.all(range(count).map(() => statusOf(request)));
    return (workerdCpu() - before) / count;
  };

  for (const request of [KNOWN[0]!, plainLike(KNOWN[0]!)]) await cpuOf(request, REQUESTS.warming);
  const requests = [...KNOWN];
  for (const bytes of LENGTHS) requests.push(await search(cpuOf, bytes));

  const comparisons = [];
  for (const request of requests) {
    const plain = plainLike(request);
    assert.equal(await statusOf(plain), 200, "The plain path was not proxied");
    const [costs, usualCosts] = await inTurns(
      rounds,
      [request, plain].map((each) => () => cpuOf(each, REQUESTS.round)),
    );
    const name = `${decimal(request.target.length)} bytes: ${request.name}`;
    comparisons.push({ name, status: await statusOf(request), costs: costs!, usualCosts: usualCosts! });
  }
  return comparisons;
}
