export type Failure =
  | "wrong identity"
  | "revoked token passed"
  | "honest client logged out"
  | "panic"
  | "growing memory"
  | "unexpected answer"
  | "not exercised";

const ACTIVITIES = [
  "sign-ins",
  "refreshes",
  "logouts",
  "browser sessions",
  "API requests",
  "revoked tokens refused",
  "retries",
  "client disconnects",
  "half-sent requests",
  "origin drops",
  "runtime kills",
] as const;

export type Activity = (typeof ACTIVITIES)[number];

/** What happened during the soak. The first failure ends it. */
export class SoakRecord {
  readonly counts = new Map<Activity, number>(ACTIVITIES.map((activity) => [activity, 0]));
  readonly #ended = new AbortController();
  readonly signal = this.#ended.signal;
  failure: string | undefined;

  count(activity: Activity): void {
    this.counts.set(activity, this.counts.get(activity)! + 1);
  }

  check(holds: boolean, failure: Failure, detail: string): void {
    if (holds || this.signal.aborted) return;
    this.failure = `${failure}: ${detail}`;
    this.end();
  }

  end(): void {
    this.#ended.abort();
  }
}

export const chance = (share: number) => Math.random() < share;
export const anyOf = <T>(items: T[]) => items[Math.floor(Math.random() * items.length)]!;
