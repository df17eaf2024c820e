import { ratio } from "../rounds.ts";

/** Microseconds of CPU in each round, of a costly request and of the usual one that it is held against. */
export interface Comparison {
  name: string;
  status: number;
  costs: number[];
  usualCosts: number[];
}

export const highest = <T>(count: number, items: T[], value: (item: T) => number): T[] =>
  items.toSorted((a, b) => value(b) - value(a)).slice(0, count);

export const costliest = (comparisons: Comparison[]): Comparison =>
  highest(1, comparisons, ({ costs, usualCosts }) => ratio(costs, usualCosts).value)[0]!;
