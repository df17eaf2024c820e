// One request or one run of the cron job, as the Wasm modules see it.

import { normalised } from "./url.ts";

export interface Env extends Record<string, unknown> {
  DB: {
    prepare(text: string): { bind(...values: unknown[]): unknown };
    batch(statements: unknown[]): Promise<{ results?: unknown[] }[]>;
  };
  ORIGIN?: { fetch?: typeof fetch };
  MAIL: { send(message: unknown): Promise<unknown> };
}

export interface ExecutionContext {
  waitUntil(promise: Promise<unknown>): void;
}

export interface Invocation {
  readonly env: Env;
  readonly ctx: ExecutionContext;
  /** The cron job has none. */
  readonly request?: Request;
  /** What `describe` gave. It is kept so that each module reads the same request and the same id. */
  description?: string;
  /** A request that went to the origin before the gate had decided. */
  ahead?: { release(): Promise<Response>; abandon(): void };
}

export type RequestInvocation = Invocation & { readonly request: Request };

/** The text that `Head::parse` reads, followed by a new request id. The text is empty if the URL is malformed. */
export function describe(request: Request | undefined): string {
  const url = request && normalised(request.url);
  if (!url) return crypto.randomUUID();
  let text = `${request.method}\n${url}`;
  request.headers.forEach((value, name) => {
    text += `\n${name}:${value}`;
  });
  return text + crypto.randomUUID();
}

/** A setting as text. A number, a list or a table is written as JSON. */
export function setting(env: Env, name: string): string | undefined {
  const value = env[name] ?? undefined;
  if (value === undefined || typeof value === "string") return value;
  // What cannot be written as JSON must not count as unset.
  try {
    return JSON.stringify(value) ?? "?";
  } catch {
    return "?";
  }
}
