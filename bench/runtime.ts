// One workerd that holds the Workers of a case side by side, each on a socket of its own.
import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { convertV4MiniflareOptions, Miniflare, type V4WorkerOptions } from "miniflare";
import { root } from "../scripts/setup/process.js";
import { Mint } from "./fixtures.ts";
import { harness, type Client, type Probe, type Settings, type Sql } from "./harness.ts";

export const settings: Settings = { ...harness.defaultSecrets(), ISSUER: harness.ISSUER };

/** The source of bench/workers/NAME.ts with its libraries, minified as ours is. */
export function bundle(name: string): string {
  const { outputFiles } = buildSync({
    entryPoints: [join(import.meta.dirname, "workers", `${name}.ts`)],
    bundle: true,
    minify: true,
    keepNames: name.startsWith("cold-"),
    write: false,
    format: "esm",
    external: ["cloudflare:workers", "./index.js", "./peer.js"],
  });
  return outputFiles[0]!.text;
}

interface Variant {
  /** Wraps the Worker to watch its storage calls and memory. */
  probe?: boolean;
  /** Workers that name the same one are isolates of one deployment. */
  database?: string;
  changes?: Record<string, string>;
}

/** The built Worker, with default settings but for `changes`. */
export function edgeAuth(
  name: string,
  build: string,
  { probe, database = name, changes }: Variant = {},
): V4WorkerOptions {
  // Two deployments must not take each other's copy of the revocation log.
  const own = { ...settings, ...changes, TOKEN_SECRET: settings.TOKEN_SECRET + database };
  // The limiter is bound, as in production, but never refuses.
  const options = { instances: 1, settings: own, build, probe, originWorker: "-", signInLimit: 1_000_000 };
  const [worker] = harness.workersFor(options);
  return { ...worker, name, d1Databases: { DB: database }, kvNamespaces: { REFRESH_TOKENS: database } };
}

export function benchWorker(name: string, options: object = {}): V4WorkerOptions {
  return {
    name,
    modules: true,
    script: bundle(name),
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
    stripCfConnectingIp: false,
    ...options,
  };
}

export class Runtime implements AsyncDisposable {
  readonly #miniflare: Miniflare;
  readonly #state: string;

  private constructor(workers: V4WorkerOptions[], state: string) {
    const { compatibilityDate } = workers[0]!;
    const options = convertV4MiniflareOptions({
      cf: false,
      host: "127.0.0.1",
      port: 0,
      resourcePersistencePath: state,
      handleStructuredLogs: ({ level, message }) => void (level === "error" && console.error(message)),
      workers: [...workers, benchWorker("origin")].map((worker) => ({ compatibilityDate, ...worker })),
    });
    this.#miniflare = new Miniflare(options);
    this.#state = state;
  }

  /** Every Worker gets the first one's compatibility date. */
  static async start(workers: V4WorkerOptions[]): Promise<Runtime> {
    return new Runtime(workers, await mkdtemp(join(tmpdir(), "edge-auth-bench-")));
  }

  async client(name: string): Promise<Client> {
    const { origin } = await this.#miniflare.unsafeGetDirectURL(name);
    return Object.assign(new harness.Client(), { url: origin });
  }

  async probe(name: string): Promise<Probe> {
    const worker = (await this.#miniflare.getWorker(name)) as unknown as { probe(...args: unknown[]): unknown };
    // What RPC returns lives in workerd; JSON makes a copy here.
    return new harness.Probe(async (...args) => JSON.parse(JSON.stringify((await worker.probe(...args)) ?? null)));
  }

  /** Migrates and seeds the database of an `edgeAuth` Worker, and signs in once. */
  async install(name: string): Promise<{ client: Client; sql: Sql; mint: Mint }> {
    const database = await this.#miniflare.getD1Database("DB", name);
    const sql: Sql = async (text) => (await database.prepare(text).all()).results;
    const migrations = (await readdir(join(root, "migrations"))).toSorted().map((file) => `migrations/${file}`);
    for (const file of [...migrations, "seed/base.sql", "seed/development.sql"]) {
      await sql(await readFile(join(root, file), "utf8"));
    }
    const client = await this.client(name);
    const { access_token } = await client.signIn();
    return { client, sql, mint: new Mint(access_token, settings.SIGNING_KEY) };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#miniflare.dispose();
    await rm(this.#state, { recursive: true, force: true });
  }
}
