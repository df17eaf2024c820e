// The module that the runtime loads. Set-up bundles it around worker-build's output.
import Entrypoint from "worker-build-output";

// worker-build's class costs every request an instance and several proxies, in order to restart Wasm
// after a trap. wasm-bindgen's glue does that by itself, so its methods are called directly.
const { fetch, scheduled } = Entrypoint.prototype;

/** @type {Record<string, (event: unknown, env: unknown, ctx: unknown) => unknown>} */
export default {
  fetch: (request, env, ctx) => fetch.call({ env, ctx }, request),
  scheduled: (controller, env, ctx) => scheduled.call({ env, ctx }, controller),
};

/** Has the functions of exports.rs, for the command-line tool. */
export { Entrypoint as Operator };
