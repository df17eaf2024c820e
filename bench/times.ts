import { decimal, type Outcome } from "./case.ts";
import { inTurns, median, quantile, ratio } from "./rounds.ts";

const WARM_UP_TURNS = 5;
const TURNS_A_ROUND = 3;

/** What a Worker that times something answers: the time, and the text to check. */
export interface Timed {
  ms: number;
  text: string;
}

/** Times single operations in turns; the first may take `target` times as long as the second. */
export async function compareTimes(
  rounds: number,
  label: string,
  target: number,
  timers: Record<string, () => Promise<number>>,
): Promise<Outcome> {
  await inTurns(WARM_UP_TURNS, Object.values(timers));
  const times = await inTurns(TURNS_A_ROUND * rounds, Object.values(timers));
  const rows = Object.keys(timers).map((name, index) => [
    name,
    decimal(median(times[index]!), 1),
    decimal(quantile(times[index]!, 0.99), 1),
  ]);
  return {
    figures: [{ label, ...ratio(times[0]!, times[1]!), unit: "ratio", target: ["≤", target] }],
    tables: [{ title: "One at a time", head: ["Operation", "p50 ms", "p99 ms"], rows }],
  };
}
