// A later release may add to what an earlier one had, but not change or drop it.
import assert from "node:assert/strict";
import { bodyOf } from "../support/client.js";
import { operationsOf } from "./observe.js";

/** `actual`, less the fields that `expected` does not have. */
function within(expected, actual) {
  if (Array.isArray(actual)) return actual.map((item, index) => within(expected?.[index], item));
  if (!actual || !expected || typeof actual !== "object") return actual;
  return Object.fromEntries(Object.keys(expected).map((name) => [name, within(expected[name], actual[name])]));
}

export async function assertRowsKept(edge, tables) {
  assert.deepEqual(within(tables, await edge.tables()), tables);
}

export function assertAnswersKept(now, answers) {
  assert.equal(now.length, answers.length);
  answers.forEach((answer, index) => assert.deepEqual(within(answer, now[index]), answer));
}

export async function assertOperationsKept(edge, operations) {
  const now = operationsOf(bodyOf(await edge.call("/security/openapi.json")));
  for (const [name, operation] of Object.entries(operations)) {
    for (const [part, words] of Object.entries(operation)) {
      const kept = now[name]?.[part].split(" ") ?? [];
      assert.deepEqual(
        words.split(" ").filter((word) => word && !kept.includes(word)),
        [],
        `${name}: ${part}`,
      );
    }
  }
}
