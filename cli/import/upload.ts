// Sends a file's rows to the Worker in batches, and traces its answers back to lines.
import type { Management } from "../api/management.ts";
import type { ImportReport } from "../api/types.ts";
import { adminPath } from "../api/url.ts";
import type { Entry, ImportFile } from "./file.ts";

// Half of what the endpoint takes, in rows and in bytes.
const BATCH_ROWS = 500;
const BATCH_BYTES = 512 * 1024;

export type Counts = Omit<ImportReport, "dry_run" | "problems">;

export interface LineProblem {
  line: number;
  cause: string;
}

export interface BatchResult extends Counts {
  problems: LineProblem[];
  /** Rows that the Worker refused and that are left out of the above, to be sent again. */
  heldBack: Entry[];
}

export async function* inBatches(entries: AsyncIterable<Entry> | Entry[]): AsyncGenerator<Entry[]> {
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

interface UploadOptions {
  dryRun: boolean;
  /** Whether to hold back the rows that the Worker refuses, and not to count them as failed. */
  holdBack: boolean;
}

export async function upload(
  api: Management,
  file: ImportFile,
  batch: Entry[],
  options: UploadOptions,
): Promise<BatchResult> {
  const sent = batch.filter((entry) => entry.kind === "row");
  const bad = batch.filter((entry) => entry.kind === "bad");
  const body = { dry_run: options.dryRun, update: file.update, [file.table]: sent.map((entry) => entry.row) };
  const answer: ImportReport =
    sent.length > 0
      ? await api.post(adminPath("import"), body, { repeatable: true })
      : { dry_run: options.dryRun, created: 0, unchanged: 0, skipped: 0, failed: 0, problems: [] };

  const refused = answer.problems.map(({ index, cause }) => ({ line: sent[index]?.line ?? 0, cause }));
  const problems = [...bad.map(({ line, cause }) => ({ line, cause })), ...(options.holdBack ? [] : refused)];
  return {
    created: answer.created,
    updated: answer.updated,
    deleted: answer.deleted,
    unchanged: answer.unchanged,
    skipped: answer.skipped + batch.filter((entry) => entry.kind === "deleted").length,
    failed: (options.holdBack ? 0 : answer.failed) + bad.length,
    problems: problems.toSorted((a, b) => a.line - b.line),
    heldBack: options.holdBack ? answer.problems.flatMap(({ index }) => sent[index] ?? []) : [],
  };
}
