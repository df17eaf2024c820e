// Lends running workerd processes to the test files, each to one edge at a time. A start costs about
// a second of CPU, and a used process has its Wasm compiled and its simulators warm.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { control } from "./control.js";
import { instanceName, POOLED_COPIES, POOLED_INSTANCES, pooledWorkers } from "./miniflare-workers.js";
import { Runtime } from "./runtime.js";

const MARK = "edge-auth-test-lease ";

/** Answers `{path, stop}`. A connection to the socket at `path` is a lease: see lease.js. */
export async function startPool() {
  const folder = await mkdtemp(join(tmpdir(), "edge-auth-pool-"));
  const [all, free] = [[], []];
  const leases = new Set();

  async function lend(socket) {
    leases.add(socket.on("error", () => socket.destroy()));
    const runtime = free.pop() ?? all[all.push(new PooledRuntime()) - 1];
    const tell = (message) => socket.writable && socket.write(`${JSON.stringify(message)}\n`);
    runtime.useEmptyStorage();
    try {
      for await (const line of createInterface({ input: socket })) {
        tell(
          await runtime
            .load(JSON.parse(line), (log) => tell({ log }))
            .then(
              (addresses) => ({ addresses }),
              (error) => ({ error: error.stack }),
            ),
        );
      }
    } catch {
      // The test's process was killed. The next `load` copes with whatever it left running.
    }
    free.push(runtime);
    leases.delete(socket);
    socket.end();
  }

  const server = createServer({ allowHalfOpen: true }, lend);
  const path = join(folder, "socket");
  await once(server.listen(path), "listening");
  return {
    path,
    async stop() {
      server.close();
      for (const socket of leases) socket.destroy();
      await Promise.all(all.map((runtime) => runtime.stop()));
      await rm(folder, { recursive: true, force: true });
    },
  };
}

class PooledRuntime {
  #runtime = new Runtime({ onLog: (message) => this.#route(message) });
  #addresses;
  #storage = 0;
  #copiesLeft = 0;
  #listener;
  #handover;

  useEmptyStorage() {
    this.#storage++;
    this.#listener = undefined;
  }

  /** Gives each instance a copy of the Worker that has never run, on the current storage. */
  async load({ instances, probe, settings }, onLog) {
    const storage = this.#storage;
    // Requests that the previous copy still serves must not go on beside the new one.
    if (this.#copiesLeft === 0 || storage >= this.#addresses.storagesEnd || !(await this.#isIdle())) {
      this.#copiesLeft = 0;
      const addresses = await this.#runtime.start(pooledWorkers(storage), POOLED_INSTANCES);
      this.#addresses = { ...addresses, storagesEnd: storage + POOLED_COPIES };
      this.#copiesLeft = POOLED_COPIES;
    }
    const copy = --this.#copiesLeft;
    // Log lines arrive late but in order, so those before the mark belong to the previous lease.
    this.#handover = { mark: MARK + randomUUID(), onLog };
    await control(this.#addresses, "print", { text: this.#handover.mark });
    for (let index = 0; index < instances; index++) {
      await control(this.#addresses, "rpc", {
        instance: instanceName(index),
        method: "load",
        args: [{ copy, storage, probe, settings }],
      });
    }
    return { ...this.#addresses, storage };
  }

  stop() {
    return this.#runtime.stop();
  }

  async #isIdle() {
    const ask = (index) =>
      control(this.#addresses, "rpc", { instance: instanceName(index), method: "becomesIdle", args: [] });
    try {
      return (await Promise.all(this.#addresses.urls.map((_, index) => ask(index)))).every(Boolean);
    } catch {
      return false;
    }
  }

  #route(message) {
    if (message === this.#handover?.mark) this.#listener = this.#handover.onLog;
    else if (!message.startsWith(MARK)) this.#listener?.(message);
  }
}
