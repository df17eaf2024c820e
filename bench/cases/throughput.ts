import assert from "node:assert/strict";
import { decimal, OURS, type Case, type Figure, type Outcome } from "../case.ts";
import { addAccounts, addRevocations, type Caller } from "../fixtures.ts";
import type { Client } from "../harness.ts";
import { race, type Contender, type Sample, type Series } from "../load.ts";
import { peerContender, PEERS, peerWorker, probedPeerWorker } from "../peers.ts";
import { median, quantile, ratio } from "../rounds.ts";
import { edgeAuth, Runtime } from "../runtime.ts";

const WARM_CALLERS = 100;
export const STORAGE_DELAY_MS = 50;

const ours = (client: Client, callers: Caller[], label = OURS): Contender => ({
  label,
  client,
  callers,
  sends: "assertion",
});

const column = (series: Series, name: keyof Sample) => series.samples.map((sample) => sample[name]);

function atLeast(target: number, label: string, top: Series, bottom: Series): Figure {
  const measured = ratio(column(top, "perSecond"), column(bottom, "perSecond"));
  return { label, ...measured, unit: "ratio", target: ["≥", target] };
}

function outcome(title: string, all: Series[], figures: Figure[]): Outcome {
  const head = ["Case", "Worker", "Requests/s", "p50 ms", "p99 ms"];
  const rows = all.map((series, index) => [
    index === 0 ? title : "",
    series.label,
    decimal(median(column(series, "perSecond"))),
    decimal(median(column(series, "p50Ms")), 1),
    decimal(median(column(series, "p99Ms")), 1),
  ]);
  const values = all.map((series) => {
    const rates = column(series, "perSecond");
    const spread: [number, number] = [quantile(rates, 0.25), quantile(rates, 0.75)];
    return { label: series.label, value: median(rates), spread };
  });
  return { figures, tables: [{ title: "Throughput and latency", head, rows }], bars: { title, values } };
}

async function everyone(runtime: Runtime): Promise<Contender[]> {
  const { client, mint } = await runtime.install(OURS);
  const callers = await mint.callers(WARM_CALLERS);
  const [floor, headersOnly, ...rivals] = await Promise.all(PEERS.map((name) => peerContender(runtime, name, callers)));
  return [floor!, headersOnly!, ours(client, callers), ...rivals];
}

export const warm: Case = async (options) => {
  await using runtime = await Runtime.start([edgeAuth(OURS, options.build), ...PEERS.map(peerWorker)]);
  const all = await race(await everyone(runtime), options);
  const [floor, _headersOnly, edge, jose, provider] = all;
  return outcome("Warm", all, [
    atLeast(0.85, "Warm check and proxy ÷ a Worker that only proxies", edge!, floor!),
    atLeast(1.3, "Warm check and proxy ÷ the `jose` gateway", edge!, jose!),
    atLeast(2.5, "Warm check and proxy ÷ `workers-oauth-provider`", edge!, provider!),
  ]);
};

export const distant: Case = async (options) => {
  const peers = PEERS.map((name) => probedPeerWorker(name, options.build));
  await using runtime = await Runtime.start([edgeAuth(OURS, options.build, true), ...peers]);
  const contenders = await everyone(runtime);
  for (const name of [OURS, ...PEERS]) {
    await (await runtime.probe(name)).inject({ effect: "delay", ms: STORAGE_DELAY_MS });
  }
  // No target hangs on this case, and its differences are large.
  const all = await race(contenders, { ...options, rounds: Math.ceil(options.rounds / 3) });
  return outcome(`Warm, storage ${STORAGE_DELAY_MS} ms away`, all, []);
};

export const firstSeen: Case = async (options) => {
  await using runtime = await Runtime.start([edgeAuth(OURS, options.build), peerWorker("jose")]);
  const { client, mint } = await runtime.install(OURS);
  // The cache drops its oldest token first, so each of these is long gone when its turn comes again.
  const callers = await mint.callers(2 * mint.cacheCapacity);
  const all = await race([ours(client, callers), await peerContender(runtime, "jose", callers)], options);
  return outcome("Every token new", all, [atLeast(1, "Every token new ÷ the `jose` gateway", all[0]!, all[1]!)]);
};

export const scale: Case = async (options) => {
  await using runtime = await Runtime.start([edgeAuth("empty", options.build), edgeAuth("full", options.build)]);
  const empty = await runtime.install("empty");
  const full = await runtime.install("full");
  await addAccounts(full.sql, 100_000);
  await addRevocations(full.sql, 10_000, WARM_CALLERS);
  const callers = await empty.mint.callers(WARM_CALLERS);
  const all = await race(
    [ours(empty.client, callers, `${OURS}, seed only`), ours(full.client, callers, `${OURS}, filled`)],
    options,
  );
  for (const n of [0, 9_999]) {
    const { token } = await empty.mint.caller(WARM_CALLERS + n);
    assert.equal((await empty.client.call("/users/1", { token })).status, 200);
    assert.equal((await full.client.call("/users/1", { token })).status, 401, "A revoked token passed");
  }
  const label = "Warm with 100,000 accounts and 10,000 revocations ÷ with none";
  return outcome("100,000 accounts, 10,000 revocations", all, [atLeast(0.95, label, all[1]!, all[0]!)]);
};
