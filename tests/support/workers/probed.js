// Wraps the built Worker, unchanged, for tests that watch or disturb it. ../probe.js drives it.
import { WorkerEntrypoint } from "cloudflare:workers";
import * as hooks from "./runtime-hooks.js";
import * as storage from "./watched-storage.js";
import built from "./index.js";

let changedSettings = {};
let unsettled = 0;
const isSettled = () => unsettled === 0 && storage.calls().every((call) => call.ended !== undefined);
const commands = { ...hooks, ...storage, isSettled, configure: (settings) => void (changedSettings = settings) };

function envFor(env, invocation) {
  const entries = Object.entries({ ...env, ...changedSettings }).filter(([, value]) => value !== null);
  return storage.watchedEnv(Object.fromEntries(entries), invocation);
}

function watchedContext(ctx) {
  return {
    waitUntil(promise) {
      unsettled++;
      ctx.waitUntil(promise.finally(() => unsettled--));
    },
  };
}

export default class extends WorkerEntrypoint {
  async fetch(request) {
    const invocation = { answered: false };
    try {
      return await built.fetch(request, envFor(this.env, invocation), watchedContext(this.ctx));
    } finally {
      invocation.answered = true;
    }
  }

  scheduled(controller) {
    return built.scheduled(controller, envFor(this.env, { answered: false }), this.ctx);
  }

  probe(command, ...args) {
    return commands[command](...args);
  }
}
