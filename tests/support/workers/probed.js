// Wraps the built Worker, unchanged, for tests that watch or disturb it. ../probe.js drives it.
import { WorkerEntrypoint } from 'cloudflare:workers';
import * as hooks from './runtime-hooks.js';
import * as storage from './watched-storage.js';
import BuiltWorker from './index.js';

const commands = { ...hooks, ...storage };

export default class extends WorkerEntrypoint {
  async fetch(request) {
    const invocation = { answered: false };
    try {
      return await this.#built(invocation).fetch(request);
    } finally {
      invocation.answered = true;
    }
  }

  scheduled(controller) {
    return this.#built({ answered: false }).scheduled(controller);
  }

  probe(command, ...args) {
    return commands[command](...args);
  }

  #built(invocation) {
    return new BuiltWorker(this.ctx, storage.watchedEnv(this.env, invocation));
  }
}
