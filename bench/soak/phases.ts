// What is done to the runtime while the traffic runs.
import { setTimeout as sleep } from "node:timers/promises";
import { step } from "../../scripts/setup/process.js";
import { decimal } from "../case.ts";
import { requestEachOnce } from "../each-once.ts";
import { addRevocations, range, type Caller, type Mint } from "../fixtures.ts";
import type { Edge } from "../harness.ts";
import { fillLog, LOG_FILL_SECONDS } from "./caches.ts";
import { REVOCATION_DELAY_MS } from "./revoked.ts";
import type { World } from "./visit.ts";

const KILLS = 4;
const MEMORY_LIMIT_MB = 64;
/** Room for the allocator, whose free space is never in one piece. */
const GROWTH_LIMIT_MB = 2;
const REVOCATIONS = 100_000;
const PANIC = /panic|RuntimeError|unreachable executed|instance has trapped/i;

export class Phases {
  readonly #edge: Edge;
  readonly #world: World;
  #hasOverflowed = false;

  constructor(edge: Edge, world: World) {
    this.#edge = edge;
    this.#world = world;
  }

  async crashes(seconds: number): Promise<void> {
    step(`Mixed traffic for ${seconds} s, with ${KILLS} kills of the runtime`);
    for (const _ of range(KILLS)) {
      await this.#watch(seconds / KILLS);
      await this.#kill();
    }
  }

  /** A restart would hide a leak, so there is none here. Memory is read only when every cache is full. */
  async steady(seconds: number, fillers: { tokens: Caller[]; cookies: Caller[] }): Promise<void> {
    step(`Mixed traffic for ${seconds} s without a restart`);
    const report = (when: string, megabytes: number[]) => {
      console.log(`Wasm memory ${when}: ${megabytes.map((each) => decimal(each, 1)).join(" and ")} MB`);
      return megabytes;
    };
    const fill = async (onStep: (what: string, megabytes: number[]) => void = () => {}) => {
      for (const [what, callers] of Object.entries(fillers)) {
        await this.#expectAll(callers, "live");
        onStep(what, await this.#watch(0));
      }
      await fillLog((text) => this.#edge.sql(text));
      return this.#watch(LOG_FILL_SECONDS + 2);
    };
    report("with empty caches", await this.#watch(5));
    await fill((what, megabytes) => report(`with all the ${what} that it keeps`, megabytes));
    // Only a second lot of entries takes the copy of the log past its bound, where it drops the expired ones.
    await fill();
    await this.#watch(seconds / 6);
    const first = report("with every cache full", await fill());
    for (const part of [1, 2]) {
      await this.#watch((seconds * 5) / 12);
      report(`after part ${part} of 2`, await fill()).forEach((megabytes, index) => {
        const change = `isolate ${index} went from ${decimal(first[index]!, 1)} to ${decimal(megabytes, 1)} MB`;
        this.#world.record.check(megabytes - first[index]! <= GROWTH_LIMIT_MB, "growing memory", change);
      });
    }
    this.#world.record.check(!this.#hasOverflowed, "unexpected answer", "an isolate dropped its copy of the log");
  }

  /** Floods the log past the in-memory bound, under isolates that follow it and then under new ones. */
  async overflow(seconds: number, mint: Mint, first: number): Promise<void> {
    step(`Mixed traffic with ${decimal(REVOCATIONS)} live revocations`);
    const spreadOverLog = [...range(500).map((n) => (n * REVOCATIONS) / 500), REVOCATIONS - 1];
    const doomed = await Promise.all(spreadOverLog.map((n) => mint.caller(first + n)));
    const spared = await mint.callers(500, first + REVOCATIONS);
    await this.#expectAll([...doomed, ...spared], "live");
    await addRevocations((text) => this.#edge.sql(text), REVOCATIONS, first);
    await this.#watch(REVOCATION_DELAY_MS / 1000);
    for (const restart of [false, true]) {
      if (restart) await this.#kill();
      await this.#expectAll(doomed, "revoked");
      await this.#expectAll(spared, "live");
      const megabytes = await this.#watch(seconds / 2);
      console.log(`Wasm memory: ${megabytes.map((each) => decimal(each, 1)).join(" and ")} MB`);
    }
    this.#world.record.check(this.#hasOverflowed, "not exercised", "no isolate logged the overflow");
  }

  /** Miniflare sends SIGKILL, so requests and writes stop wherever they are. */
  async #kill(): Promise<void> {
    await this.#edge.restart();
    this.#world.record.count("runtime kills");
  }

  async #expectAll(callers: Caller[], state: "live" | "revoked"): Promise<void> {
    const { record } = this.#world;
    function check({ identity }: Caller, answer: string) {
      const detail = `the ${state} token of ${identity} got ${answer}`;
      if (state === "live") record.check(answer.startsWith("200 "), "honest client logged out", detail);
      else record.check(answer.startsWith("401 "), "revoked token passed", detail);
      record.signal.throwIfAborted();
    }
    await Promise.all(this.#edge.instances.map(({ url }) => requestEachOnce(url, callers, check)));
  }

  /** Looks for panics each second. Gives each isolate's Wasm memory in MB at the end. */
  async #watch(seconds: number): Promise<number[]> {
    const { record } = this.#world;
    const end = Date.now() + seconds * 1000;
    for (;;) {
      await sleep(Math.min(1000, Math.max(0, end - Date.now())), undefined, { signal: record.signal });
      const isLast = Date.now() >= end;
      const lines = this.#edge.output.splice(0);
      const panic = lines.find((line) => PANIC.test(line));
      this.#hasOverflowed ||= lines.some((line) => line.includes("revocation_log_overflow"));
      this.#edge.logs.length = 0;
      record.check(panic === undefined, "panic", `the log has: ${panic}`);
      const megabytes = [];
      for (const { probe } of this.#edge.instances) {
        await probe.reset();
        const { bytes, instances } = await probe.wasmMemory();
        record.check(instances === 1, "panic", `the Wasm module was instantiated ${instances} times`);
        record.check(bytes <= MEMORY_LIMIT_MB * 1e6, "growing memory", `${decimal(bytes / 1e6, 1)} MB`);
        megabytes.push(bytes / 1e6);
      }
      if (isLast) return megabytes;
    }
  }
}
