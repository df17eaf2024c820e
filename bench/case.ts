export interface Options {
  build: string;
  rounds: number;
  seconds: number;
}

/** A measured value. Its target is for those who work on the code, and stays out of the docs. */
export interface Figure {
  label: string;
  value: number;
  spread?: [number, number];
  unit: "ratio" | "KB" | "MB" | "count";
  target?: ["≥" | "≤", number];
  /** Whether the README has it too. */
  isHeadline?: boolean;
}

export interface Table {
  title: string;
  head: string[];
  rows: string[][];
  isHeadline?: boolean;
}

export interface Outcome {
  figures: Figure[];
  /** Tables of the same title from several cases are joined. */
  tables: Table[];
  /** Requests a second, for the chart. */
  bars?: { title: string; values: { label: string; value: number; spread: [number, number] }[] };
}

export type Case = (options: Options) => Promise<Outcome>;

export const OURS = "edge-auth";

export const decimal = (value: number, digits = 0) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
