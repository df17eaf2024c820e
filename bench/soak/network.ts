// How the soak's clients reach the Worker: through any isolate, hanging up now and then, and trying again.
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { Answer, Client } from "../harness.ts";
import { anyOf, chance, type SoakRecord } from "./record.ts";

/** Within the default REFRESH_GRACE of 30 s, as an honest client must stay. */
const PATIENCE_MS = 25_000;
const HANG_UP_SHARE = 0.1;

export type Attempt<Body> = (instance: Client, signal: AbortSignal) => Promise<Answer<Body>>;

export interface Reply<Body> extends Answer<Body> {
  instance: Client;
  /** An earlier attempt may have taken effect. */
  retried: boolean;
}

export class Network {
  readonly instances: Client[];
  readonly #record: SoakRecord;

  constructor(instances: Client[], record: SoakRecord) {
    this.instances = instances;
    this.#record = record;
  }

  /** Tries until an answer comes that is not about an outage. Throws once the soak has ended. */
  async send<Body>(what: string, attempt: Attempt<Body>, only?: Client): Promise<Reply<Body>> {
    const deadline = Date.now() + PATIENCE_MS;
    for (let retried = false; ; retried = true) {
      this.#record.signal.throwIfAborted();
      const instance = only ?? anyOf(this.instances);
      // From 1 to 300 ms, evenly on a log scale, to cut quick and slow requests at any point.
      const hangsUp = !only && chance(HANG_UP_SHARE);
      const signal = AbortSignal.timeout(hangsUp ? Math.round(300 ** Math.random()) : PATIENCE_MS);
      const answer = await attempt(instance, signal).catch((error: Error) => error);
      if (!(answer instanceof Error) && answer.status !== 503) {
        this.#record.check(answer.status !== 500, "panic", `${what} got 500: ${answer.text}`);
        return { ...answer, instance, retried };
      }
      this.#record.count(hangsUp && signal.aborted ? "client disconnects" : "retries");
      const last = answer instanceof Error ? answer.message : answer.text;
      this.#record.check(Date.now() < deadline, "honest client logged out", `${what} got no answer in time: ${last}`);
      if (!signal.aborted) await sleep(100);
    }
  }

  /** Promises a body, sends the start of it and hangs up. */
  async sendHalf(path: string, headers: Record<string, string>): Promise<void> {
    const declared = { ...headers, "content-type": "application/json", "content-length": "1000" };
    const half = request(anyOf(this.instances).url + path, { method: "POST", agent: false, headers: declared });
    half.on("error", () => {}).write('{"grant_type":"pass');
    await sleep(20);
    half.destroy();
    this.#record.count("half-sent requests");
  }
}
