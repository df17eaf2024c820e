// The module that the runtime loads.
import { WorkerEntrypoint } from "cloudflare:workers";
import { issuer, serve } from "./gate.ts";
import type { Env, ExecutionContext } from "./invocation.ts";

export default {
  fetch: (request: Request, env: Env, ctx: ExecutionContext) =>
    serve({ env, ctx, request, description: undefined, ahead: undefined }),
  scheduled: (_controller: unknown, env: Env, ctx: ExecutionContext) => issuer.scheduled({ env, ctx }),
};

/** Has the functions of `src/workers/issuer/operator.rs`, for the command-line tool. */
export class Operator extends WorkerEntrypoint {}

for (const name of ["checkSettings", "clientSql", "explainRoute", "reviewSettings", "superuserSql"] as const) {
  Object.assign(Operator.prototype, {
    [name]: async (...values: string[]) => (await issuer.load())().exports[name](...values),
  });
}
