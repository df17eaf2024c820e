// Runs the built Worker in workerd, with real D1 and KV bindings. See README.md in this folder.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "./client.js";
import { control } from "./control.js";
import { startEchoOrigin } from "./echo-origin.js";
import { defaultSecrets } from "./keys.js";
import { canLease, Lease } from "./lease.js";
import { instanceName, ROOT, workersFor } from "./miniflare-workers.js";
import { Probe } from "./probe.js";
import { QUICK_CLIENT_SECRETS } from "./quick-hashes.js";
import { until } from "./until.js";

export const ISSUER = "https://edge.test";

const projectFile = (...path) => readFileSync(join(ROOT, ...path), "utf8");

async function ownRuntime(options, onLog) {
  // Loading Miniflare takes half a second, which a file that only leases is spared.
  const { Runtime } = await import("./runtime.js");
  const runtime = new Runtime({ ...options, onLog });
  return {
    start: (settings) => runtime.start(workersFor({ ...options, settings }), options.instances),
    stop: () => runtime.stop(),
  };
}

export async function startEdge(options = {}) {
  const edge = new Edge(options);
  try {
    await edge.start();
  } catch (error) {
    await edge.stop();
    throw error;
  }
  return edge;
}

/** The whole runtime, and the client of its first instance. */
class Edge extends Client {
  /** Every console line as text. */
  output = [];
  /** The console lines that are JSON objects, parsed. */
  logs = [];
  instances = [];
  #options;
  #runtime;
  #addresses;

  constructor(options) {
    super();
    this.#options = { instances: 1, seeds: ["base", "development"], ...options };
    this.quickHashes = options.quickHashes;
  }

  async start() {
    const { originUrl, originWorker, settings, seeds } = this.#options;
    if (!originUrl && !originWorker) this.origin = await startEchoOrigin();
    this.settings = { ...defaultSecrets(), ISSUER, ORIGIN_URL: originUrl ?? this.origin?.url, ...settings };
    const onLog = (message) => this.#record(message);
    this.#runtime = canLease(this.#options) ? new Lease(this.#options, onLog) : await ownRuntime(this.#options, onLog);
    await this.#connect();
    if (this.#options.migrate === false) return;
    const migrations = readdirSync(join(ROOT, "migrations"))
      .toSorted()
      .map((name) => projectFile("migrations", name));
    const rows = seeds.map((name) => projectFile("seed", `${name}.sql`));
    await this.sql([...migrations, ...rows, ...(this.quickHashes ? [QUICK_CLIENT_SECRETS] : [])].join("\n"));
  }

  /** Starts the Worker anew on the same D1, KV and cache, with `settings` laid over the current ones. */
  async restart(settings = {}) {
    this.settings = { ...this.settings, ...settings };
    await this.#connect();
  }

  async stop() {
    await this.#runtime?.stop();
    await this.origin?.stop();
  }

  /** Runs SQL on D1 behind the Worker's back and returns the rows. */
  async sql(text, ...parameters) {
    return this.#control("sql", { text, parameters });
  }

  async sqlFile(pathInProject) {
    await this.sql(projectFile(pathInProject));
  }

  async tables() {
    return this.#control("tables", {});
  }

  /** Every KV entry, as `{name, expiration, value}`. */
  async kvEntries() {
    return this.#control("kvEntries", {});
  }

  async kvPut(entries) {
    await this.#control("kvPut", { entries });
  }

  /** The text that the Cache API holds for `url`, as another Worker of the zone finds it. */
  async cached(url) {
    return this.#control("cached", { url });
  }

  async cachePut(url, text) {
    await this.#control("cachePut", { url, text });
  }

  /** Runs the cron trigger to its end. */
  async cron() {
    return this.#control("cron", {});
  }

  /** Waits for a log line with these fields. Lines arrive a moment after the answer. */
  async logged(fields) {
    const matches = (line) => Object.entries(fields).every(([name, value]) => line[name] === value);
    return until(() => this.logs.findLast(matches), `a log line with ${JSON.stringify(fields)}`);
  }

  async #connect() {
    this.#addresses = await this.#runtime.start(this.settings);
    this.entryUrl = this.#addresses.entryUrl;
    for (let index = 0; index < this.#options.instances; index++) {
      const instance = instanceName(index);
      const client = (this.instances[index] ??= index === 0 ? this : new Client());
      client.url = this.#addresses.urls[index];
      if (this.#options.probe) {
        client.probe = new Probe((...args) => this.#control("rpc", { instance, method: "probe", args }));
      }
    }
  }

  #control(command, input) {
    return control(this.#addresses, command, input);
  }

  #record(message) {
    if (process.env.EDGE_AUTH_TEST_LOGS) console.error(message);
    for (const line of message.split("\n")) {
      this.output.push(line);
      try {
        if (line.startsWith("{")) this.logs.push(JSON.parse(line));
      } catch {
        // Not JSON after all; `output` has it.
      }
    }
  }
}
