import assert from "node:assert/strict";
import { signInBrowser } from "../browser.ts";
import { decimal, OURS, type Case, type Figure, type Outcome } from "../case.ts";
import { addAccounts, addRevocations, identityOf, range, WEB_ORIGIN, type Caller } from "../fixtures.ts";
import { harness, type Client } from "../harness.ts";
import { race, type Contender, type Sample, type Series } from "../load.ts";
import { peerContender, PEERS, peerWorker, probedPeerWorker } from "../peers.ts";
import { median, quantile, ratio } from "../rounds.ts";
import { edgeAuth, Runtime } from "../runtime.ts";

const WARM_CALLERS = 100;
const RULES = 300;
export const STORAGE_DELAY_MS = 50;

const ours = (client: Client, callers: Caller[], label = OURS): Contender => ({
  label,
  client,
  callers,
  sends: "assertion",
});

const column = (series: Series, name: keyof Sample) => series.samples.map((sample) => sample[name]);

/** Throughput, and where it is known the same by CPU time: the other's for a request ÷ ours. */
function compare(label: string, top: Series, bottom: Series, least: number, isHeadline = false): Figure[] {
  const common = { unit: "ratio", target: ["≥", least] } satisfies Partial<Figure>;
  const byRate = ratio(column(top, "perSecond"), column(bottom, "perSecond"));
  const byCpu = ratio(column(bottom, "cpuMicroseconds"), column(top, "cpuMicroseconds"));
  return [
    { label, ...byRate, ...common, isHeadline },
    { label: "The same, in requests a second of CPU time", ...byCpu, ...common },
  ].filter(({ value }) => !Number.isNaN(value));
}

function outcome(title: string, all: Series[], figures: Figure[]): Outcome {
  const head = ["Case", "Worker", "Requests/s", "p50 ms", "p99 ms", "CPU µs a request"];
  const rows = all.map((series, index) => [
    index === 0 ? title : "",
    series.label,
    decimal(median(column(series, "perSecond"))),
    decimal(median(column(series, "p50Ms")), 1),
    decimal(median(column(series, "p99Ms")), 1),
    decimal(median(column(series, "cpuMicroseconds"))).replace("NaN", ""),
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
  const [_floor, headersOnly, edge, jose, provider] = all;
  return outcome("Warm", all, [
    ...compare("Warm throughput ÷ a Worker that only sets the same headers", edge!, headersOnly!, 0.8, true),
    ...compare("Warm throughput ÷ the `jose` gateway", edge!, jose!, 1.5, true),
    ...compare("Warm throughput ÷ `workers-oauth-provider`", edge!, provider!, 2.5, true),
  ]);
};

export const cookie: Case = async (options) => {
  const changes = {
    BROWSER_SIGN_IN: "true",
    ROUTES: JSON.stringify([{ path: "/*", allow: ["user"], browser: "user" }]),
  };
  await using runtime = await Runtime.start([edgeAuth(OURS, options.build, { changes })]);
  const { client, sql, mint } = await runtime.install(OURS);
  await addAccounts(sql, WARM_CALLERS);
  const browsers = [];
  for (const n of range(WARM_CALLERS)) browsers.push(await signInBrowser(new harness.Visitor(client), identityOf(n)));
  const apps = await mint.callers(WARM_CALLERS);
  const all = await race([ours(client, browsers, `${OURS}, cookie`), ours(client, apps, `${OURS}, token`)], options);
  return outcome(
    "Warm, on a browser rule",
    all,
    compare("Warm throughput with a session cookie ÷ with a token", all[0]!, all[1]!, 0.9),
  );
};

export const cors: Case = async (options) => {
  const changes = { CORS_ORIGINS: WEB_ORIGIN };
  await using runtime = await Runtime.start([
    edgeAuth("with", options.build, { changes }),
    edgeAuth("without", options.build),
  ]);
  const contenders = [];
  for (const [name, allowed] of [
    ["with", WEB_ORIGIN],
    ["without", null],
  ] as const) {
    const { client, mint } = await runtime.install(name);
    const callers = await mint.callers(WARM_CALLERS);
    const { headers } = await client.call("/users/1", { token: callers[0]!.token, headers: { origin: WEB_ORIGIN } });
    assert.equal(headers.get("access-control-allow-origin"), allowed);
    contenders.push({ ...ours(client, callers, `${OURS}, ${name} CORS`), origin: WEB_ORIGIN });
  }
  const all = await race(contenders, options);
  return outcome(
    "Warm, from another origin",
    all,
    compare("Warm with `CORS_ORIGINS` ÷ without", all[0]!, all[1]!, 0.95),
  );
};

/** A rule for each endpoint of a large API. Only the last matches the load, and a third share its first segment. */
function manyRules(): object[] {
  const paths = (n: number) => [`/things${n}/*`, `/api/v1/things${n}/{id}`, `/users/{id}/things${n}`];
  const others = range(RULES - 1).map((n) => ({ path: paths(n)[n % 3], methods: ["GET", "POST"], allow: ["admin"] }));
  return [...others, { path: "/users/{id}", allow: ["user", "admin"] }];
}

export const rules: Case = async (options) => {
  const changes = { ROUTES: JSON.stringify(manyRules()) };
  await using runtime = await Runtime.start([
    edgeAuth("many", options.build, { changes }),
    edgeAuth("default", options.build),
  ]);
  const many = await runtime.install("many");
  const usual = await runtime.install("default");
  const callers = await usual.mint.callers(WARM_CALLERS);
  const { token } = callers[0]!;
  assert.equal((await many.client.call("/users/1/things2", { token })).status, 403, "The rules are not in force");
  const all = await race(
    [ours(many.client, callers, `${OURS}, ${RULES} rules`), ours(usual.client, callers, `${OURS}, default rules`)],
    options,
  );
  return outcome(
    `Warm, ${RULES} rules`,
    all,
    compare(`Warm with ${RULES} rules ÷ with the default rules`, all[0]!, all[1]!, 0.95),
  );
};

export const distant: Case = async (options) => {
  const peers = PEERS.map((name) => probedPeerWorker(name, options.build));
  await using runtime = await Runtime.start([edgeAuth(OURS, options.build, { probe: true }), ...peers]);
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
  return outcome(
    "Every token new",
    all,
    compare("Throughput with every token new ÷ the `jose` gateway", all[0]!, all[1]!, 1, true),
  );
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
  return outcome("100,000 accounts, 10,000 revocations", all, compare(label, all[1]!, all[0]!, 0.95));
};
