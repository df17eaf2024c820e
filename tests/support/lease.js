// Borrows a workerd from pool.js for as long as a connection to it is open. Each message is a line of JSON.
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { POOLED_INSTANCES } from "./miniflare-workers.js";

const POOL = process.env.EDGE_AUTH_TEST_POOL;
/** These shape workerd itself. */
const NEEDS_OWN_RUNTIME = [
  "ownRuntime",
  "originWorker",
  "signInLimit",
  "https",
  "log",
  "build",
  "worker",
  "extraWorkers",
];

export const canLease = (options) =>
  POOL && options.instances <= POOLED_INSTANCES && !NEEDS_OWN_RUNTIME.some((name) => options[name]);

export class Lease {
  #socket = connect(POOL);
  #options;
  #starting;

  constructor({ instances, probe }, onLog) {
    this.#options = { instances, probe };
    this.#socket.on("close", () => this.#starting?.reject(new Error("The pool of workerd processes has gone.")));
    createInterface({ input: this.#socket }).on("line", (line) => {
      const { log, addresses, error } = JSON.parse(line);
      if (addresses) this.#starting.resolve(addresses);
      else if (error) this.#starting.reject(new Error(error));
      else onLog(log);
    });
  }

  start(settings) {
    this.#starting = Promise.withResolvers();
    this.#socket.write(`${JSON.stringify({ ...this.#options, settings })}\n`);
    return this.#starting.promise;
  }

  async stop() {
    if (!this.#socket.closed) await once(this.#socket.end(), "close");
  }
}
