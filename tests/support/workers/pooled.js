// An instance in a workerd of the pool. It passes every event to the copy of the built Worker that ../pool.js last loaded.
import { WorkerEntrypoint } from "cloudflare:workers";

const IDLE_WAIT_MS = 300;

const openCache = caches.open.bind(caches);
// runtime-hooks.js replaces some of these, and the next copy must not inherit that.
const originals = [globalThis, Date, WebAssembly].map((object) => [object, Object.getOwnPropertyDescriptors(object)]);

let workerFor;
let running = 0;

async function counted(work) {
  running++;
  try {
    return await work;
  } finally {
    running--;
  }
}

/** A context whose background work counts as running. */
const counting = (ctx) => ({ waitUntil: (promise) => ctx.waitUntil(counted(promise)) });

export default class extends WorkerEntrypoint {
  async load({ copy, storage, probe, settings }) {
    for (const [object, properties] of originals) Object.defineProperties(object, properties);
    caches.open = (name) => openCache(`${name}${storage}`);
    const env = { ...settings, DB: this.env[`DB${storage}`], REFRESH_TOKENS: this.env[`REFRESH_TOKENS${storage}`] };
    if (probe) {
      const { default: Probed } = await import(`./copy${copy}/probed.js`);
      workerFor = (ctx) => new Probed(ctx, env);
    } else {
      const { default: built } = await import(`./copy${copy}/index.js`);
      workerFor = (ctx) => ({
        fetch: (request) => built.fetch(request, env, ctx),
        scheduled: (event) => built.scheduled(event, env, ctx),
      });
    }
  }

  async becomesIdle() {
    for (let waited = 0; running > 0 && waited < IDLE_WAIT_MS; waited += 10) await scheduler.wait(10);
    return running === 0;
  }

  fetch(request) {
    return counted(workerFor(counting(this.ctx)).fetch(request));
  }

  scheduled(controller) {
    return counted(workerFor(counting(this.ctx)).scheduled(controller));
  }

  probe(...args) {
    return workerFor(this.ctx).probe(...args);
  }
}
