// Loads a contender into a new isolate and times its first answer. Also serves D1 to that isolate.
import type { ProxyEnv, Service } from "./env.ts";

export type Statement = { sql: string; values: unknown[] };

interface Env extends ProxyEnv {
  SELF: Service;
  [file: `${string}.wasm`]: ArrayBuffer;
  LOADER: { get(id: string, code: () => object): { getEntrypoint(): Service } };
  DB: { prepare(sql: string): { bind(...values: unknown[]): unknown }; batch(statements: unknown[]): unknown };
}

export interface ColdStart {
  compatibilityDate: string | undefined;
  modules: Record<string, string>;
  /** Each is a binding of this Worker. */
  wasmFiles: string[];
  bindings: object;
  path: string;
  headers: Record<string, string>;
}

/** V8 shares compiled code between isolates that load equal bytes; a custom section defeats that. */
function unique(wasm: ArrayBuffer): Promise<ArrayBuffer> {
  const name = crypto.randomUUID();
  return new Blob([wasm, new Uint8Array([0, name.length + 1, name.length]), name]).arrayBuffer();
}

async function coldStart({ compatibilityDate, modules, wasmFiles, bindings, path, headers }: ColdStart, env: Env) {
  const wasm = await Promise.all(
    wasmFiles.map(async (file) => [file, { wasm: await unique(env[file as `${string}.wasm`]!) }]),
  );
  const code = {
    compatibilityDate,
    mainModule: "main.js",
    modules: { ...modules, ...Object.fromEntries(wasm) },
    env: { ...bindings, ORIGIN: env.ORIGIN, HOST: env.SELF },
  };
  const start = performance.now();
  const worker = env.LOADER.get(crypto.randomUUID(), () => code).getEntrypoint();
  const text = await (await worker.fetch(`http://edge${path}`, { headers })).text();
  return { ms: performance.now() - start, text };
}

export default {
  async fetch(request: Request, env: Env): Promise<Response> {
    const input = await request.json();
    if (!request.url.endsWith("/batch")) return Response.json(await coldStart(input as ColdStart, env));
    const statements = (input as Statement[]).map(({ sql, values }) => env.DB.prepare(sql).bind(...values));
    return Response.json(await env.DB.batch(statements));
  },
};
