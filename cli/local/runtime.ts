// What every use of workerd here shares.
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Miniflare, MiniflareOptions, V4MiniflareOptions } from "miniflare";
import { packagePath } from "../project/package.ts";
import { CliError } from "../terminal/errors.ts";

export const COMPATIBILITY_DATE = "2026-12-01";

/** Miniflare names a module by its path from the working directory. */
export const modulePath = (name: string) => join(process.cwd(), name);

/** The script comes first, which makes it the entry point. */
export function workerModules() {
  const names = existsSync(packagePath("build")) ? readdirSync(packagePath("build")) : [];
  const wasmNames = names.filter((name) => name.endsWith(".wasm"));
  if (!names.includes("index.js") || wasmNames.length === 0)
    throw new CliError('The Worker is not built. Run "npm run build".');
  const read = (name: string) => readFileSync(packagePath("build", name));
  return [
    { type: "ESModule" as const, path: modulePath("index.js"), contents: read("index.js").toString() },
    ...wasmNames.map((name) => ({
      type: "CompiledWasm" as const,
      path: modulePath(name),
      contents: new Uint8Array(read(name)),
    })),
  ];
}

export async function runtimeOptions(options: V4MiniflareOptions): Promise<MiniflareOptions> {
  const { convertV4MiniflareOptions } = await import("miniflare");
  // `cf: false` stops Miniflare from fetching sample request data from Cloudflare.
  return convertV4MiniflareOptions({ cf: false, host: "127.0.0.1", port: 0, ...options });
}

export async function startRuntime(options: V4MiniflareOptions): Promise<Miniflare> {
  const miniflare = await import("miniflare");
  const runtime = new miniflare.Miniflare(await runtimeOptions(options));
  try {
    await runtime.ready;
    return runtime;
  } catch (error) {
    await runtime.dispose().catch(() => {});
    if ((error as { code?: string }).code !== "ERR_ADDRESS_IN_USE") throw error;
    throw new CliError(`Port ${options.port} is in use. Stop what listens there, or choose another with --port.`);
  }
}

const shared = new Map<string, Promise<Miniflare>>();

/** Posts JSON to a Worker of the tool's own. Calls with one `key` share a workerd, until `releaseRuntimes`. */
export async function postToRuntime(key: string, options: () => V4MiniflareOptions, body: unknown) {
  const started = shared.get(key) ?? startRuntime(options());
  shared.set(key, started);
  // workerd closes an idle connection, which would race with its reuse after a slow step.
  const request = { method: "POST", headers: { connection: "close" }, body: JSON.stringify(body) };
  return (await started).dispatchFetch("http://localhost/", request);
}

/** They keep this process alive. */
export async function releaseRuntimes(): Promise<void> {
  const all = [...shared.values()];
  shared.clear();
  await Promise.allSettled(all.map(async (started) => (await started).dispose()));
}
