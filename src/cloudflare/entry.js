// The module that the runtime loads.
import { WorkerEntrypoint } from "cloudflare:workers";
import glue from "wasm-glue";
import module from "./index_bg.wasm";
import { readCached, writeCached } from "./cache.js";
import { resumeAfter } from "./eager.js";
import { describe, readUpTo } from "./http.js";
import { cookiesSetBy, relay, withMutableHeaders, withoutBody } from "./origin.js";
import { call, isSigned, sendMail } from "./outbound.js";
import { supervise } from "./supervisor.js";

/** @type {() => import("wasm-glue").Exports} */
const wasm = supervise(module, glue, {
  call,
  cookiesSetBy,
  describe,
  isSigned,
  readCached,
  readUpTo,
  resumeAfter,
  sendMail,
  withMutableHeaders,
  withoutBody,
  writeCached,
  // An answer goes to whichever instance is live when it arrives.
  relay: relay.bind(null, (env, received, sent, outcome) => wasm().settle(env, received, sent, outcome)),
  /** @type {(task: Promise<[Response] | undefined>, request: Request, env: unknown) => Promise<Response>} */
  answerOf: (task, request, env) => task.then((result) => (result ? result[0] : wasm().interrupted(request, env))),
});

// Starting the instance here keeps that work out of the first request's CPU time.
wasm();

/** @type {Record<string, (event: unknown, env: unknown, ctx: unknown) => unknown>} */
export default {
  fetch: (request, env, ctx) => wasm().fetch(request, env, ctx),
  scheduled: (controller, env, ctx) => wasm().scheduled(controller, env, ctx),
};

/** Has the functions of exports.rs, for the command-line tool. */
export class Operator extends WorkerEntrypoint {}

for (const name of /** @type {const} */ (["checkSettings", "clientSql", "explainRoute", "reviewSettings", "superuserSql"])) {
  Object.assign(Operator.prototype, { [name]: (/** @type {string[]} */ ...values) => wasm()[name](...values) });
}
