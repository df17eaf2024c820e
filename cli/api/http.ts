// One exchange with the Worker, tried again where that is safe.
import { setTimeout as sleep } from "node:timers/promises";
import { BEHIND_ACCESS, isStoppedByAccess } from "../network/cloudflare-access.ts";
import { CliError, messageOf } from "../terminal/errors.ts";
import { printable } from "../terminal/output.ts";

const MAX_ATTEMPTS = 5;
const MAX_WAIT_SECONDS = 30;
const TIMEOUT_MS = 120_000;
/** A connection that broke. One that cannot be made at all is more likely a wrong URL. */
const BROKEN_CONNECTION = new Set(["ECONNRESET", "EPIPE", "UND_ERR_SOCKET"]);

export interface Call {
  method: string;
  path: string;
  token?: string;
  json?: unknown;
  form?: Record<string, string>;
  /** Whether doing it twice is the same as doing it once. */
  repeatable: boolean;
}

export interface ApiResponse {
  status: number;
  /** The parsed JSON; undefined if there is none. */
  body: unknown;
  retryAfter: number | undefined;
  /** An earlier attempt may have taken effect unseen. */
  repeated: boolean;
}

export async function send(url: string, call: Call): Promise<ApiResponse> {
  for (let attempt = 1; ; attempt += 1) {
    const mayRepeat = call.repeatable && attempt < MAX_ATTEMPTS;
    let wait = 2 ** (attempt - 1);
    try {
      const answer = await exchange(url, call);
      wait = answer.retryAfter ?? wait;
      if (answer.status !== 503 || !mayRepeat || wait > MAX_WAIT_SECONDS) return { ...answer, repeated: attempt > 1 };
    } catch (error) {
      if (error instanceof CliError) throw error;
      const cause = (error as { cause?: NodeJS.ErrnoException }).cause;
      if (!mayRepeat || !BROKEN_CONNECTION.has(cause?.code ?? "")) {
        throw new NoResponse(`No answer from ${url}: ${cause?.message || cause?.code || messageOf(error)}.`);
      }
    }
    await sleep(wait * 1000);
  }
}

async function exchange(
  url: string,
  { method, path, token, json, form }: Call,
): Promise<Omit<ApiResponse, "repeated">> {
  const headers = new Headers({ accept: "application/json" });
  if (token) headers.set("authorization", `Bearer ${token}`);
  if (json !== undefined) headers.set("content-type", "application/json");
  const response = await fetch(url + path, {
    method,
    headers,
    body: form ? new URLSearchParams(form) : (JSON.stringify(json) ?? null),
    // Following a redirect would hand the password to wherever it points.
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (isStoppedByAccess(response)) throw new CliError(`${url} answered HTTP ${response.status}. ${BEHIND_ACCESS}`);
  const retryAfter = response.headers.get("retry-after") ?? "";
  return {
    status: response.status,
    body: parseJson(await response.text()),
    retryAfter: /^\d+$/.test(retryAfter) ? Number(retryAfter) : undefined,
  };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The call may or may not have reached the Worker. */
export class NoResponse extends CliError {}

/** An answer other than success, in the Worker's own words where it gave any. */
export class ApiError extends CliError {
  readonly status: number;

  constructor(url: string, { status, body, retryAfter }: ApiResponse, advice = "") {
    const { error, error_description } = (body ?? {}) as {
      error?: { messages?: unknown };
      error_description?: unknown;
    };
    const said = Array.isArray(error?.messages) ? error.messages.join(" ") : error_description;
    const sentences = [
      typeof said === "string"
        ? `${printable(said).replace(/\.?$/, ".")} (HTTP ${status})`
        : `${url} answered HTTP ${status}, and not as edge-auth does. Check the URL.`,
      retryAfter === undefined ? "" : `Try again in ${retryAfter} s.`,
      advice,
    ];
    super(sentences.filter(Boolean).join("\n"));
    this.status = status;
  }
}
