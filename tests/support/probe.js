import { bodyOf } from "./client.js";
import { until } from "./until.js";

/** Drives workers/probed.js, which watches and disturbs one instance from outside the product. */
export class Probe {
  #send;

  constructor(send) {
    this.#send = send;
  }

  /** The D1 and KV calls since the last `reset`, oldest first. */
  async calls() {
    return this.#send("calls");
  }

  /** Forgets recorded calls, removes faults and frees held calls. The clock stays where it is. */
  async reset() {
    await this.#send("reset");
  }

  /** Runs `action` and returns the storage calls made meanwhile. Faults stay in place. */
  async callsDuring(action) {
    const earlier = await this.#send("countCalls");
    await action();
    return this.#send("calls", earlier);
  }

  async inject(...faults) {
    await this.#send("inject", faults);
  }

  /** Removes faults and frees held calls. */
  async heal() {
    await this.#send("heal");
  }

  async untilHeld(count = 1) {
    const held = async () => (await this.#send("countHeld")) >= count;
    await until(held, `${count} held storage calls`);
  }

  /** Waits for what runs in the background. */
  async untilSettled() {
    await until(() => this.#send("isSettled"), "the work in the background to end");
  }

  /** Moves the instance's clock forward. KV's own expiry does not follow. */
  async advanceClock(seconds) {
    await this.#send("advanceClock", seconds);
  }

  /** Hands the running isolate these settings in place of those it started with, as a deploy can. */
  async configure(changes) {
    await this.#send(
      "configure",
      Object.fromEntries(Object.entries(changes).map(([name, value]) => [name, value ?? null])),
    );
  }

  /** Makes the Cache API do nothing (`absent`), throw (`error`) or `hang`; without a fault, work again. */
  async breakCache(fault) {
    await this.#send("breakCache", fault);
  }

  /** Makes the next request that reaches this module end in a Wasm trap. */
  async trap(module = "gate") {
    await this.#send("trap", module);
  }

  /** `{bytes, instances}`: the Wasm memory's size, and how often the module was instantiated. */
  async wasmMemory() {
    return this.#send("wasmMemory");
  }
}

/** Repeats a request until the probed instance answers it from its own copy of the revocation log. */
export async function warmUp(instance, token) {
  async function request() {
    bodyOf(await instance.call("/users/1", { token }));
    await instance.probe.untilSettled();
  }
  await until(async () => (await instance.probe.callsDuring(request)).length === 0, "a request without storage calls");
}

/** The longest chain of calls, each started after the one before ended, that an answer waited for. */
export function sequentialRoundTrips(calls) {
  const awaited = calls.filter((call) => call.beforeAnswer).toSorted((a, b) => a.ended - b.ended);
  let trips = 0;
  let reached = -1;
  for (const call of awaited) {
    if (call.started < reached) continue;
    trips++;
    reached = call.ended;
  }
  return trips;
}
