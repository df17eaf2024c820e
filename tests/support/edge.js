// Runs the built Worker in workerd, with real D1 and KV bindings. See README.md in this folder.
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { Client } from './client.js';
import { startEchoOrigin } from './echo-origin.js';
import { defaultSecrets } from './keys.js';
import { instanceName, ROOT, workersFor } from './miniflare-workers.js';
import { Probe } from './probe.js';
import { until } from './until.js';

export const ISSUER = 'https://edge.test';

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
  #miniflare;
  #controlUrl;
  #state;

  constructor(options) {
    super();
    this.#options = { instances: 1, seeds: ['base', 'development'], ...options };
  }

  async start() {
    const { originUrl, originWorker, settings, seeds } = this.#options;
    this.#state = await mkdtemp(join(tmpdir(), 'edge-auth-test-'));
    if (!originUrl && !originWorker) this.origin = await startEchoOrigin();
    this.settings = { ...defaultSecrets(), ISSUER, ORIGIN_URL: originUrl ?? this.origin?.url, ...settings };
    this.#miniflare = new Miniflare(this.#miniflareOptions());
    await this.#connect();
    if (this.#options.migrate === false) return;
    for (const name of (await readdir(join(ROOT, 'migrations'))).toSorted()) {
      await this.sqlFile(join('migrations', name));
    }
    for (const name of seeds) await this.sqlFile(join('seed', `${name}.sql`));
  }

  /** Kills workerd and starts it on the same D1 and KV, with `settings` laid over the current ones. */
  async restart(settings = {}) {
    this.settings = { ...this.settings, ...settings };
    await this.#miniflare.setOptions(this.#miniflareOptions());
    await this.#connect();
  }

  async stop() {
    await this.#miniflare?.dispose();
    await this.origin?.stop();
    if (this.#state) await rm(this.#state, { recursive: true, force: true });
  }

  /** Runs SQL on D1 behind the Worker's back and returns the rows. */
  async sql(text, ...parameters) {
    return this.#control('sql', { text, parameters });
  }

  async sqlFile(pathInProject) {
    await this.sql(await readFile(join(ROOT, pathInProject), 'utf8'));
  }

  async tables() {
    return this.#control('tables', {});
  }

  /** Every KV entry, as `{name, expiration, value}`. */
  async kvEntries() {
    return this.#control('kvEntries', {});
  }

  async kvPut(entries) {
    await this.#control('kvPut', { entries });
  }

  /** The text that the Cache API holds for `url`, as another Worker of the zone finds it. */
  async cached(url) {
    return this.#control('cached', { url });
  }

  async cachePut(url, text) {
    await this.#control('cachePut', { url, text });
  }

  /** Runs the cron trigger to its end. */
  async cron() {
    return this.#control('cron', {});
  }

  /** Waits for a log line with these fields. Lines arrive a moment after the answer. */
  async logged(fields) {
    const matches = (line) => Object.entries(fields).every(([name, value]) => line[name] === value);
    return until(() => this.logs.findLast(matches), `a log line with ${JSON.stringify(fields)}`);
  }

  #miniflareOptions() {
    return convertV4MiniflareOptions({
      cf: false,
      host: '127.0.0.1',
      port: 0,
      https: this.#options.https,
      log: this.#options.log,
      resourcePersistencePath: this.#state,
      handleStructuredLogs: ({ message }) => this.#record(message),
      workers: workersFor({ ...this.#options, settings: this.settings }),
    });
  }

  async #connect() {
    const directUrl = async (name) => (await this.#miniflare.unsafeGetDirectURL(name)).origin;
    this.entryUrl = (await this.#miniflare.ready).origin;
    this.#controlUrl = await directUrl('control');
    for (let index = 0; index < this.#options.instances; index++) {
      const instance = instanceName(index);
      const client = (this.instances[index] ??= index === 0 ? this : new Client());
      client.url = await directUrl(instance);
      if (this.#options.probe) {
        client.probe = new Probe((...args) => this.#control('rpc', { instance, method: 'probe', args }));
      }
    }
  }

  async #control(command, input) {
    const response = await fetch(`${this.#controlUrl}/${command}`, {
      method: 'POST',
      headers: { connection: 'close' },
      body: JSON.stringify(input),
    });
    const { result, error } = await response.json();
    if (error !== undefined) throw new Error(error);
    return result;
  }

  #record(message) {
    if (process.env.EDGE_AUTH_TEST_LOGS) console.error(message);
    for (const line of message.split('\n')) {
      this.output.push(line);
      try {
        if (line.startsWith('{')) this.logs.push(JSON.parse(line));
      } catch {
        // Not JSON after all; `output` has it.
      }
    }
  }
}
