// Wraps the built Worker, unchanged, for tests that watch or disturb it. ../probe.js drives it.
import { WorkerEntrypoint } from 'cloudflare:workers';
import * as hooks from './runtime-hooks.js';
import * as storage from './watched-storage.js';
import built from './index.js';

const commands = { ...hooks, ...storage };

export default class extends WorkerEntrypoint {
  async fetch(request) {
    const invocation = { answered: false };
    try {
      return await built.fetch(request, storage.watchedEnv(this.env, invocation), this.ctx);
    } finally {
      invocation.answered = true;
    }
  }

  scheduled(controller) {
    return built.scheduled(controller, storage.watchedEnv(this.env, { answered: false }), this.ctx);
  }

  probe(command, ...args) {
    return commands[command](...args);
  }
}
