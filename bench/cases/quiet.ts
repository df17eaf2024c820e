// Traffic that does not keep an isolate's copy of the revocation log fresh, with D1 and the origin far away.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { decimal, type Case, type Figure, type Options } from "../case.ts";
import { range, type Caller } from "../fixtures.ts";
import { harness, type Client, type Instance } from "../harness.ts";
import { probedPeerWorker } from "../peers.ts";
import { inTurns, median, ratio } from "../rounds.ts";
import { edgeAuth, Runtime } from "../runtime.ts";
import { FAR_MS } from "../workers/env.ts";

/** Longer than the default REVOCATION_DELAY. */
const QUIET_SECONDS = 12;
const ISOLATES = 20;
const SETTLING_SECONDS = 6;
const COUNTED_SECONDS = 30;
const ROUTES = JSON.stringify([
  { path: "/ahead/*", allow: ["user"], read_ahead: true },
  { path: "/*", allow: ["user"] },
]);

/** Isolates of one Worker in one location: they share a database and a cache. */
async function startLocation(count: number, { build }: Options, stack: AsyncDisposableStack) {
  const names = range(count).map((n) => `isolate-${n}`);
  const workers = names.map((name) => edgeAuth(name, build, { probe: true, database: "shared", changes: { ROUTES } }));
  const runtime = stack.use(await Runtime.start([...workers, probedPeerWorker("jose", build)]));
  const caller = await (await runtime.install(names[0]!)).mint.caller(0);
  const isolates: Instance[] = [];
  for (const name of names) {
    const probe = await runtime.probe(name);
    await probe.inject({ effect: "delay", ms: FAR_MS });
    isolates.push(Object.assign(await runtime.client(name), { probe }));
  }
  return { isolates, caller, jose: await runtime.client("jose") };
}

async function time(client: Client, path: string, { token, identity }: Caller): Promise<number> {
  const start = performance.now();
  const { text } = await client.call(path, { token, headers: { "x-expected-identity": identity } });
  assert.equal(text, `${identity} is ${identity}`);
  return performance.now() - start;
}

async function newCaller(client: Client): Promise<Caller> {
  return { token: (await client.signIn()).access_token, identity: harness.USER.username };
}

export const quiet: Case = async (options) => {
  await using stack = new AsyncDisposableStack();
  const { isolates, caller, jose } = await startLocation(3, options, stack);
  const [ours, neighbour, cold] = isolates as [Instance, Instance, Instance];

  /** The clocks are moved, which spares the waiting. */
  async function fallQuiet() {
    for (const { probe } of isolates) {
      await probe.untilSettled();
      await probe.advanceClock(QUIET_SECONDS);
    }
  }

  async function afterTrafficAt(busy: Instance) {
    await fallQuiet();
    await time(busy, "/users/1", caller);
    await busy.probe.untilSettled();
    return time(ours, "/users/far", caller);
  }

  async function afterQuiet(path: string, whom = async () => caller) {
    await fallQuiet();
    return time(ours, path, await whom());
  }

  const traffic: [string, () => Promise<number>, target?: number][] = [
    ["Any, at a `jose` gateway that cannot revoke", () => time(jose, "/users/far", caller)],
    ["Busy isolate", () => afterTrafficAt(ours)],
    ["Idle isolate, another in its location busy", () => afterTrafficAt(neighbour), 1.1],
    ["Quiet site, token just issued", () => afterQuiet("/users/far", () => newCaller(neighbour))],
    ["Quiet site, rule with `read_ahead`", () => afterQuiet("/ahead/far"), 1.1],
    ["Quiet site otherwise", () => afterQuiet("/users/far")],
  ];
  const measurements = traffic.map(([, measure]) => measure);
  await inTurns(2, measurements);
  const times = await inTurns(options.rounds, measurements);
  const ratios = times.map((each) => ratio(each, times[0]!));
  const figures = traffic.flatMap(([name, , target], index): Figure[] => {
    const label = `${name}: time ÷ the \`jose\` gateway`;
    return target ? [{ label, ...ratios[index]!, unit: "ratio", target: ["≤", target] }] : [];
  });

  await fallQuiet();
  await time(cold, "/users/1", await newCaller(neighbour));
  await cold.probe.untilSettled();
  const value = harness.sequentialRoundTrips(await cold.probe.calls());
  figures.push({
    label: "Token just issued, cold isolate: D1 reads waited for",
    value,
    unit: "count",
    target: ["≤", 0],
  });

  const rows = traffic.map(([name], index) => [name, decimal(median(times[index]!)), decimal(ratios[index]!.value, 2)]);
  const head = [`Traffic, with D1 and the origin each ${FAR_MS} ms away`, "ms a request", "÷ `jose`"];
  return { figures, tables: [{ title: "Busy, idle and quiet traffic", head, rows, isHeadline: true }] };
};

/** On the real clock. The isolates start at the same moment, so that their renewals would collide. */
async function queriesPerSecond(count: number, options: Options): Promise<number> {
  await using stack = new AsyncDisposableStack();
  const { isolates, caller } = await startLocation(count, options, stack);
  async function queriesAfter(seconds: number) {
    const end = Date.now() + 1000 * seconds;
    const keepBusy = async (isolate: Instance) => {
      while (Date.now() < end) await Promise.all([time(isolate, "/users/1", caller), sleep(100)]);
      return (await isolate.probe.calls()).length;
    };
    return (await Promise.all(isolates.map(keepBusy))).reduce((sum, calls) => sum + calls);
  }
  const before = await queriesAfter(SETTLING_SECONDS);
  return ((await queriesAfter(COUNTED_SECONDS)) - before) / COUNTED_SECONDS;
}

export const location: Case = async (options) => {
  const value = (await queriesPerSecond(ISOLATES, options)) / (await queriesPerSecond(1, options));
  const label = `D1 queries from ${ISOLATES} busy isolates of one location ÷ from one`;
  return { figures: [{ label, value, unit: "ratio", target: ["≤", 3] }], tables: [] };
};
