// Runs our Worker in a loaded isolate. Such an isolate can be given services but no D1 binding, so
// its queries go to the real one through the host. workers-rs knows a binding by its class name.
import type { Statement } from "./cold-host.ts";
import type { Service } from "./env.ts";
// @ts-expect-error: the built Worker gets this name when the isolate is put together.
import built from "./index.js";

class D1Database {
  readonly #host: Service;

  constructor(host: Service) {
    this.#host = host;
  }

  prepare(sql: string) {
    return { sql, values: [], bind: (...values: unknown[]) => ({ sql, values }) };
  }

  async batch(statements: Statement[]) {
    return (await this.#host.fetch("http://host/batch", { method: "POST", body: JSON.stringify(statements) })).json();
  }
}

class KvNamespace {
  get(): never {
    throw new Error("A token check must not read KV.");
  }
}

export default {
  fetch(request: Request, env: { HOST: Service }, ctx: unknown): Promise<Response> {
    const storage = { DB: new D1Database(env.HOST), REFRESH_TOKENS: new KvNamespace() };
    return built.fetch(request, { ...env, ...storage }, ctx);
  },
};
