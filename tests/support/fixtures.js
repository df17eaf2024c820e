import { after } from "node:test";
import { startEdge } from "./edge.js";

/** A Worker for the tests of one file, stopped after the last. */
export async function edgeForFile(options) {
  const edge = await startEdge({ quickHashes: true, ...options });
  after(() => edge.stop());
  return edge;
}

/** A Worker for one test, stopped when it ends. */
export async function edgeForTest(t, options) {
  const edge = await startEdge({ quickHashes: true, ...options });
  t.after(() => edge.stop());
  return edge;
}

/** Starts `action` so many times at once, and returns the results in order. */
export const atOnce = (count, action) => Promise.all(Array.from({ length: count }, (_, index) => action(index)));

/** How many answers had each status, as `{200: 3, 401: 1}`. */
export function countStatuses(answers) {
  const counts = {};
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

/** Every row of every table that the migrations made, by table name. */
export const dumpTables = (edge) => edge.tables();

export async function countRows(edge, tableAndCondition, ...parameters) {
  const [{ count }] = await edge.sql(`SELECT count(*) AS count FROM ${tableAndCondition}`, ...parameters);
  return count;
}

/** A SQL prefix that makes a table `numbers` with the column `n`, from 1 to `count`. */
export const withNumbers = (count) =>
  `WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${count})`;
