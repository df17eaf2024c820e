// One instance of a Wasm module, and the tasks that wait in it. `tasks.rs` is the other half.
import type { Env, Invocation } from "./invocation.ts";

/** The text that a task has ended with, or else the number of the task. */
export type Progress = string | number;

/** The text that a task ends with. The promise gives undefined if the instance traps first. */
export type Result = string | Promise<string | undefined>;

export interface SharedExports {
  configure(): void;
  poll(task: number): Progress;
}

/**
 * What wasm-bindgen generates. Each instance has a copy of its own, so that a callback of one that has
 * trapped can never reach into the memory of the next.
 */
export type Glue<Exports> = (host: object) => Exports & { __wbg_set_wasm(exports: object): void };

/** What the host's functions know of the task that calls them. */
export interface Caller {
  readonly invocation: Invocation;
  /** Says that the promise needs no I/O, so that no client can leave before it settles. */
  immediate<T>(promise: Promise<T>): Promise<T>;
}

interface Task {
  invocation: Invocation;
  number: number;
  waitsForIo: boolean;
  end?: (text: string | undefined) => void;
  /** Settles when the task ends. It is cleared once the runtime has been told to wait for it. */
  unannounced?: Promise<unknown>;
}

export class Instance<Exports extends SharedExports> implements Caller {
  readonly exports: Exports;
  hasTrapped = false;
  #env: Env | undefined;
  #running: Task | undefined;
  readonly #waiting = new Map<number, Task>();

  constructor(module: WebAssembly.Module, glue: Glue<Exports>, host: (caller: Caller) => object) {
    const bindings = glue({
      ...host(this),
      watch: (promise: Promise<unknown>) => this.#watch(promise),
      wake: (number: number) => queueMicrotask(() => this.#poll(number)),
      spawn: (number: number) => this.#spawn(number),
    });
    const exports = { ...new WebAssembly.Instance(module, { "./index_bg.js": bindings }).exports };
    for (const [name, value] of Object.entries(exports)) {
      if (typeof value === "function") exports[name] = this.#guarded(value);
    }
    bindings.__wbg_set_wasm(exports);
    (exports.__wbindgen_start as (() => void) | undefined)?.();
    this.exports = bindings;
  }

  get invocation(): Invocation {
    return this.#task.invocation;
  }

  immediate<T>(promise: Promise<T>): Promise<T> {
    this.#task.waitsForIo = false;
    return promise;
  }

  /** Calls an export that never waits. */
  call<T>(invocation: Invocation, enter: (exports: Exports) => T): T {
    return this.#enter(newTask(invocation, 0), enter);
  }

  /** Calls an export that starts a task. */
  run(invocation: Invocation, enter: (exports: Exports) => Progress): Result {
    const task = newTask(invocation, 0);
    const progress = this.#enter(task, enter);
    if (typeof progress === "string") return progress;
    task.number = progress;
    return this.#store(task);
  }

  #enter<T>(task: Task, enter: (exports: Exports) => T): T {
    this.#running = task;
    try {
      if (task.invocation.env !== this.#env) {
        this.exports.configure();
        this.#env = task.invocation.env;
      }
      return enter(this.exports);
    } finally {
      this.#running = undefined;
    }
  }

  get #task(): Task {
    if (this.#running === undefined) throw new Error("No task is running.");
    return this.#running;
  }

  #store(task: Task): Promise<string | undefined> {
    const ended = new Promise<string | undefined>((resolve) => (task.end = resolve));
    task.unannounced = ended;
    this.#waiting.set(task.number, task);
    keepAlive(task);
    return ended;
  }

  #spawn(number: number): void {
    void this.#store(newTask(this.invocation, number));
    queueMicrotask(() => this.#poll(number));
  }

  /** Gives an `Outcome` of tasks.rs. */
  #watch(promise: Promise<unknown>): object {
    const task = this.#task;
    const outcome = { isSettled: false, value: undefined as unknown, error: undefined as string | undefined };
    const settle = (value: unknown) => {
      outcome.isSettled = true;
      outcome.value = value;
      this.#poll(task.number);
    };
    promise.then(settle, (thrown: unknown) => {
      outcome.error =
        thrown instanceof Error ? thrown.message : typeof thrown === "string" ? thrown : "an unknown error";
      settle(undefined);
    });
    return outcome;
  }

  #poll(number: number): void {
    const task = this.#waiting.get(number);
    if (task === undefined) return;
    this.#running = task;
    task.waitsForIo = true;
    try {
      const progress = this.exports.poll(number);
      if (typeof progress !== "string") return keepAlive(task);
      this.#waiting.delete(number);
      task.end?.(progress);
    } catch (trap) {
      // The task's request learns of it as every other that was waiting does.
      console.error(trap);
    } finally {
      this.#running = undefined;
    }
  }

  /** Whatever is thrown through Wasm skips its clean-up, so nothing in that instance can be trusted again. */
  #guarded(call: Function): Function {
    return (...values: unknown[]): unknown => {
      if (this.hasTrapped) throw new Error("This Wasm instance has trapped.");
      try {
        return call(...values);
      } catch (error) {
        this.hasTrapped = true;
        for (const task of this.#waiting.values()) task.end?.(undefined);
        this.#waiting.clear();
        throw error;
      }
    };
  }
}

function newTask(invocation: Invocation, number: number): Task {
  return { invocation, number, waitsForIo: true, end: undefined, unannounced: undefined };
}

/**
 * Has the task run to its end even if the client leaves. An abandoned task would stop between two
 * writes, and its memory would never be freed.
 */
function keepAlive(task: Task): void {
  if (!task.waitsForIo || task.unannounced === undefined) return;
  task.invocation.ctx.waitUntil(task.unannounced);
  task.unannounced = undefined;
}

/** Gives the live instance of a module, and starts one if the last has trapped. */
export function supervise<Exports extends SharedExports>(
  module: WebAssembly.Module,
  glue: Glue<Exports>,
  host: (caller: Caller) => object,
): () => Instance<Exports> {
  let live = new Instance(module, glue, host);
  return () => (live.hasTrapped ? (live = new Instance(module, glue, host)) : live);
}
