// Finds the costliest of the cost sweep's anonymous requests, and holds them against a usual sign-in.
import assert from "node:assert/strict";
import type { Options } from "../case.ts";
import { workerdCpu } from "../cpu.ts";
import { harness, type Edge } from "../harness.ts";
import { inTurns } from "../rounds.ts";
import { highest, type Comparison } from "./comparison.ts";

/** One measurement is noisy, so many are measured a second time before the few are chosen. */
const RECHECKED = 40;
const FINALISTS = { plain: 6, password: 3, secret: 1 };
type Kind = keyof typeof FINALISTS;

interface Cost {
  status: number;
  metered: number;
  hashesPassword: boolean;
}

interface Result {
  route: string;
  input: string;
  cost: Cost;
  hashes: boolean;
  again(): Promise<Cost>;
}

interface Sweep {
  startSite(options: { build: string }): Promise<{ edge: Edge }>;
  sweep(site: object, who: "nobody", meter: () => number): AsyncIterable<Result>;
  measure(site: object, request: object, meter: () => number): Promise<Cost>;
}

// By a computed name, for the reason that harness.ts gives.
const modules = ["sweep", "sweep-site"].map((name) => import(`../../tests/workerd/cost/${name}.js`));
const { startSite, sweep, measure }: Sweep = Object.assign({}, ...(await Promise.all(modules)));

const SIGN_IN = {
  method: "POST",
  target: "/security/generate-token",
  headers: { "content-type": "application/json", "cf-connecting-ip": "203.0.113.1" },
  body: JSON.stringify({ grant_type: "password", ...harness.USER }),
};

const kindOf = ({ hashes, cost }: Result): Kind => (cost.hashesPassword ? "password" : hashes ? "secret" : "plain");

async function finalists(results: Result[], count: number): Promise<Result[]> {
  const checked = [];
  for (const result of highest(RECHECKED, results, ({ cost }) => cost.metered)) {
    checked.push({ result, least: Math.min(result.cost.metered, (await result.again()).metered) });
  }
  return highest(count, checked, ({ least }) => least).map(({ result }) => result);
}

export async function costliestRequests({ build, rounds }: Options): Promise<Record<Kind, Comparison[]>> {
  const site = await startSite({ build });
  await using stack = new AsyncDisposableStack();
  stack.defer(() => site.edge.stop());

  const results: Result[] = [];
  for await (const result of sweep(site, "nobody", workerdCpu)) {
    assert(result.cost.status < 500, `${result.route}, ${result.input}: ${result.cost.status}`);
    results.push(result);
  }
  const chosen: Result[] = [];
  for (const [kind, count] of Object.entries(FINALISTS)) {
    chosen.push(
      ...(await finalists(
        results.filter((result) => kindOf(result) === kind),
        count,
      )),
    );
  }

  const signIn = () => measure(site, SIGN_IN, workerdCpu);
  const [signIns, ...turns] = await inTurns(rounds, [signIn, ...chosen.map(({ again }) => again)]);
  assert(
    signIns!.every(({ status }) => status === 200),
    "A sign-in failed",
  );
  const comparisons: Record<Kind, Comparison[]> = { plain: [], password: [], secret: [] };
  for (const [index, result] of chosen.entries()) {
    const { status } = result.cost;
    const name = `\`${result.route}\`, ${result.input}`;
    // A limit that set in would make it look cheap.
    assert(
      turns[index]!.every((cost) => cost.status === status),
      `${name} did not always get ${status}`,
    );
    const [costs, usualCosts] = [turns[index]!, signIns!].map((each) => each.map(({ metered }) => metered)) as [
      number[],
      number[],
    ];
    comparisons[kindOf(result)].push({ name, status, costs, usualCosts });
  }
  return comparisons;
}
