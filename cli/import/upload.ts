// Sends a file's rows to the Worker in batches, and traces its answers back to lines.
import type { Management } from "../api/management.ts";
import { adminPath } from "../api/url.ts";
import type { Table } from "./columns.ts";
import type { Entry } from "./file.ts";

// Half of what the endpoint takes, in rows and in bytes.
const BATCH_ROWS = 500;
const BATCH_BYTES = 512 * 1024;

export interface Counts {
  created: number;
  unchanged: number;
  skipped: number;
  failed: number;
}

export interface LineProblem {
  line: number;
  cause: string;
}

export interface BatchResult extends Counts {
  problems: LineProblem[];
}

interface Answer extends Counts {
  problems: { index: number; cause: string }[];
}

export async function* inBatches(entries: AsyncIterable<Entry>): AsyncGenerator<Entry[]> {
  let batch: Entry[] = [];
  let bytes = 0;
  for await (const entry of entries) {
    batch.push(entry);
    bytes += Buffer.byteLength(JSON.stringify(entry));
    if (batch.length === BATCH_ROWS || bytes >= BATCH_BYTES) {
      yield batch;
      batch = [];
      bytes = 0;
    }
  }
  if (batch.length > 0) yield batch;
}

export async function upload(api: Management, table: Table, batch: Entry[], dryRun: boolean): Promise<BatchResult> {
  const sent = batch.filter((entry) => entry.kind === "row");
  const bad = batch.filter((entry) => entry.kind === "bad");
  const body = { dry_run: dryRun, [table]: sent.map((entry) => entry.row) };
  const answer: Answer =
    sent.length > 0
      ? await api.post(adminPath("import"), body, { repeatable: true })
      : { created: 0, unchanged: 0, skipped: 0, failed: 0, problems: [] };

  const problems = [
    ...bad.map(({ line, cause }) => ({ line, cause })),
    ...answer.problems.map(({ index, cause }) => ({ line: sent[index]!.line, cause })),
  ];
  return {
    created: answer.created,
    unchanged: answer.unchanged,
    skipped: answer.skipped + batch.filter((entry) => entry.kind === "deleted").length,
    failed: answer.failed + bad.length,
    problems: problems.toSorted((one, other) => one.line - other.line),
  };
}
