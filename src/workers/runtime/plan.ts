// What the gate tells the runtime to do. `src/gate/plan.rs`, `forward.rs` and `answer.rs` explain the fields.

export type Plan =
  | ({ action: "forward" } & Forward)
  | { action: "releaseAnswer" }
  | ({ action: "answer" } & Answer)
  | { action: "callIssuer" }
  | { action: "showErrorPage"; status: number };

export interface Forward {
  url: string;
  drop: string[];
  set: Record<string, string>;
  bypassCache: boolean;
  timeoutMs: number;
  longUpload?: true;
  answer?: Handling;
}

export interface Handling {
  reviewAlways?: true;
  reviewIf: string[];
  edits?: Edits;
}

export interface Edits {
  drop: string[];
  append: [name: string, value: string][];
  dropBody?: true;
}

export type Review = { action: "pass"; edits: Edits | null } | ({ action: "answer" } & Answer);

/** A response of the Worker's own. */
export interface Answer {
  status: number;
  headers: [name: string, value: string][];
  body: string | null;
}

export function toResponse({ status, headers, body }: Answer): Response {
  return new Response(body, { status, headers });
}
