// The audit trail as a download, sent on page by page so that nothing holds all of it.
import type { Management } from "../api/management.ts";
import { formatTime } from "../api/time.ts";
import type { AuditEvent } from "../api/types.ts";
import { adminPath } from "../api/url.ts";
import { printable } from "../terminal/output.ts";
import { ConsoleError, newSecret } from "./guards.ts";

const OFFER_MS = 60_000;
const COLUMNS = ["at", "action", "actor", "actor_identity", "target", "target_identity", "address", "count", "detail"];
/** Without it Excel does not read the file as UTF-8. */
const BYTE_ORDER_MARK = "\ufeff";
/** A spreadsheet that is set to split at semicolons starts a cell after each, quoted or not. */
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function csvLine(values: unknown[]): string {
  const cells = values.map((value) => printable(String(value ?? "")).replace(FORMULA_START, "$1'"));
  return `${cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(",")}\r\n`;
}

async function* csvLines(api: Management, filter: URLSearchParams): AsyncGenerator<string> {
  yield BYTE_ORDER_MARK + csvLine(COLUMNS);
  for await (const event of api.list<AuditEvent>(adminPath("audit"), Object.fromEntries(filter))) {
    const row: Record<string, unknown> = { ...event, at: formatTime(event.at), detail: JSON.stringify(event.detail) };
    yield csvLine(COLUMNS.map((column) => row[column]));
  }
}

/** A browser's download cannot carry the console's secret, so each has an address that works once. */
export class Downloads {
  readonly #offers = new Map<string, AsyncGenerator<string>>();

  offer(api: Management, filter: URLSearchParams): string {
    const path = `/downloads/${newSecret()}`;
    this.#offers.set(path, csvLines(api, filter));
    setTimeout(() => this.#offers.delete(path), OFFER_MS).unref();
    return path;
  }

  redeem(path: string): AsyncGenerator<string> {
    const lines = this.#offers.get(path);
    if (!lines) throw new ConsoleError(404, "This download has expired. Start it again from the console.");
    this.#offers.delete(path);
    return lines;
  }
}
