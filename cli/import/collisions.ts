import { hash } from "node:crypto";
import { identityKey } from "../api/accounts.ts";
import { RowProblem } from "./problems.ts";
import type { ImportRow } from "./rows.ts";

/**
 * Finds rows of one file that claim the same id or identity. The Worker cannot in a dry run, where
 * a batch leaves no trace for the next. This is all that grows with the file, so it keeps digests.
 */
export class Collisions {
  readonly #lineByDigest = new Map<string, number>();

  claim(row: ImportRow, line: number): void {
    const claims = [
      { field: "id", key: row.id, note: "" },
      { field: "identity", key: row.identity && identityKey(row.identity), note: " Letter case does not count." },
    ].flatMap(({ field, key, note }) => (key ? [{ field, note, digest: digestOf(`${field}:${key}`) }] : []));

    for (const { field, note, digest } of claims) {
      const earlier = this.#lineByDigest.get(digest);
      if (earlier !== undefined) throw new RowProblem(`Line ${earlier} has the same ${field}.${note}`);
    }
    for (const { digest } of claims) this.#lineByDigest.set(digest, line);
  }
}

function digestOf(text: string): string {
  return hash("sha256", text, "buffer").toString("latin1", 0, 16);
}
