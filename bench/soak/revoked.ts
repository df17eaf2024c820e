// Presents revoked tokens from the moment that they must be refused.
import { setTimeout as sleep } from "node:timers/promises";
import { headersOf, type Caller } from "../fixtures.ts";
import type { Client } from "../harness.ts";
import type { Network } from "./network.ts";
import { anyOf, type SoakRecord } from "./record.ts";

/** The default REVOCATION_DELAY. */
export const REVOCATION_DELAY_MS = 10_000;

export class RevokedTokens {
  readonly #waiting: { caller: Caller; due: number }[] = [];
  readonly #dead: Caller[] = [];
  readonly #network: Network;
  readonly #record: SoakRecord;

  constructor(network: Network, record: SoakRecord) {
    this.#network = network;
    this.#record = record;
  }

  add(caller: Caller): void {
    this.#waiting.push({ caller, due: Date.now() + REVOCATION_DELAY_MS });
  }

  async expectRefusal(caller: Caller, instance: Client, when: string): Promise<void> {
    const headers = headersOf(caller);
    const { status, text } = await this.#network.send(
      "a revoked token",
      (to, signal) => to.call("/users/1", { headers, signal }),
      instance,
    );
    this.#record.check(status === 401, "revoked token passed", `${caller.identity} got ${status} ${when}`);
    this.#record.check(text.includes("Token has been revoked"), "unexpected answer", `a revoked token got ${text}`);
    this.#record.count("revoked tokens refused");
  }

  /** Tries each token on every isolate as its delay ends, and older ones in between. */
  async watch(): Promise<never> {
    for (;;) {
      const next = this.#waiting[0];
      if (next && next.due <= Date.now()) {
        this.#waiting.shift();
        this.#dead.push(next.caller);
        await Promise.all(this.#network.instances.map((to) => this.expectRefusal(next.caller, to, "after the delay")));
      } else {
        const instance = anyOf(this.#network.instances);
        if (this.#dead.length > 0) await this.expectRefusal(anyOf(this.#dead), instance, "long after the delay");
        await sleep(20, undefined, { signal: this.#record.signal });
      }
    }
  }
}
