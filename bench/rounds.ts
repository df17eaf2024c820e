/**
 * Runs each measurement once a round, and gives the results of each. Every other round goes
 * backwards, so that a machine that drifts favours nobody.
 */
export async function inTurns<T>(rounds: number, measurements: (() => Promise<T>)[]): Promise<T[][]> {
  const order = measurements.map((measure) => ({ measure, results: [] as T[] }));
  for (let round = 0; round < rounds; round++) {
    for (const { measure, results } of round % 2 ? order.toReversed() : order) results.push(await measure());
  }
  return order.map(({ results }) => results);
}

export function quantile(values: number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = share * (sorted.length - 1);
  const below = sorted[Math.floor(place)]!;
  return below + (sorted[Math.ceil(place)]! - below) * (place % 1);
}

export const median = (values: number[]) => quantile(values, 0.5);

/** The median and the quartiles of the ratios within each round. */
export function ratio(ours: number[], theirs: number[]): { value: number; spread: [number, number] } {
  const ratios = ours.map((value, round) => value / theirs[round]!);
  return { value: median(ratios), spread: [quantile(ratios, 0.25), quantile(ratios, 0.75)] };
}
