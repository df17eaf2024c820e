import assert from "node:assert/strict";
import { decodeJwt } from "jose";
import { decimal, OURS, type Case, type Figure } from "../case.ts";
import { range } from "../fixtures.ts";
import { harness, type StorageCall } from "../harness.ts";
import { benchWorker, edgeAuth, Runtime } from "../runtime.ts";
import { compareTimes, type Timed } from "../times.ts";
import { STORAGE_DELAY_MS } from "./throughput.ts";

const ARGON2_COST = "$argon2id$v=19$m=19456,t=2,p=1$";

export const signIn: Case = async ({ build, rounds }) => {
  const serviceBindings = { EDGE: OURS, OPERATOR: { name: OURS, entrypoint: "Operator" } };
  const stopwatchWorker = benchWorker("stopwatch", { serviceBindings });
  await using runtime = await Runtime.start([edgeAuth(OURS, build), stopwatchWorker]);
  const { sql } = await runtime.install(OURS);
  const stopwatch = await runtime.client("stopwatch");

  async function timeSignIn() {
    const credentials = JSON.stringify({ grant_type: "password", ...harness.USER });
    const { ms, text } = (await stopwatch.call<Timed>("/sign-in", { body: credentials })).body;
    assert.equal(decodeJwt(JSON.parse(text).access_token).sub, harness.USER.username);
    return ms;
  }

  async function timeHash() {
    const { ms, text } = (await stopwatch.call<Timed>("/hash", { body: harness.USER.password })).body;
    assert(text.includes(ARGON2_COST), "The bare hash has another cost");
    return ms;
  }

  const outcome = await compareTimes(rounds, "Sign-in time ÷ one bare Argon2id hash in Wasm", 1.3, {
    "Sign-in": timeSignIn,
    "Bare Argon2id hash": timeHash,
  });
  const [user] = await sql("SELECT password_hash FROM users");
  assert(String(user?.password_hash).startsWith(ARGON2_COST), "The account's hash has another cost");
  return outcome;
};

interface Use {
  calls: StorageCall[];
  ms: number;
}

/** The columns of the storage table, for one request. */
function storageUse({ calls, ms }: Use): number[] {
  const count = (on: string) => calls.filter((call) => call.on === on).length;
  const statements = calls.flatMap((call) => call.statements ?? []);
  const sum = (name: "rowsRead" | "rowsWritten") => statements.reduce((total, each) => total + each[name], 0);
  const d1 = [count("d1"), statements.length, sum("rowsRead"), sum("rowsWritten")];
  return [harness.sequentialRoundTrips(calls), ...d1, count("kv.get"), count("kv.put"), ms];
}

export const roundTrips: Case = async ({ build }) => {
  await using runtime = await Runtime.start([edgeAuth(OURS, build, { probe: true })]);
  const { client } = await runtime.install(OURS);
  const probe = await runtime.probe(OURS);

  // The delay keeps calls that are made together from looking like a sequence.
  async function watch(request: () => Promise<unknown>): Promise<Use> {
    await probe.reset();
    await probe.inject({ effect: "delay", ms: STORAGE_DELAY_MS });
    const start = performance.now();
    await request();
    const ms = performance.now() - start;
    await probe.untilSettled();
    return { calls: await probe.calls(), ms };
  }

  let tokens = await client.signIn();
  let networks = 0;
  const requests = {
    "Sign-in": async () => (tokens = await client.signIn()),
    "Sign-in from a new network": () => client.signIn({}, { address: `192.0.2.${++networks}` }),
    Refresh: async () => (tokens = await client.refresh(tokens.refresh_token)),
  };
  const figures: Figure[] = [];
  const rows = [];
  for (const [name, request] of Object.entries(requests)) {
    const uses: number[][] = [];
    for (const _ of range(5)) uses.push(storageUse(await watch(request)));
    const worst = uses[0]!.map((_, column) => Math.max(...uses.map((use) => use[column]!)));
    const count = (label: string, column: number, most: number) =>
      figures.push({ label: `${name}: ${label}`, value: worst[column]!, unit: "count", target: ["≤", most] });
    count("storage round trips in sequence", 0, 3);
    if (name === "Sign-in") {
      count("statements", 2, 8);
      count("rows written", 4, 10);
    }
    rows.push([name, ...worst.map((value) => decimal(value))]);
  }
  const d1 = ["D1 batches", "Statements", "Rows read", "Rows written"];
  const head = ["Request", "Round trips", ...d1, "KV reads", "KV writes", `ms, storage ${STORAGE_DELAY_MS} ms away`];
  return { figures, tables: [{ title: "Storage use, worst of five", head, rows }] };
};
