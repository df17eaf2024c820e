// Loaded before the built module, which therefore sees these in place of the runtime's own.
let clockOffsetMs = 0;
let memory;
let instances = 0;
let trapsNext = false;
let cacheFault;

const realNow = Date.now;
function now() {
  if (!trapsNext) return realNow() + clockOffsetMs;
  trapsNext = false;
  throw new WebAssembly.RuntimeError('unreachable');
}
Date.now = now;
globalThis.Date = new Proxy(Date, {
  construct: (RealDate, args) => new RealDate(...(args.length > 0 ? args : [now()])),
});

WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(RealInstance, args) {
    const instance = new RealInstance(...args);
    memory = instance.exports.memory;
    instances++;
    return instance;
  },
});

const FAULTY_CACHES = {
  absent: { match: async () => undefined, put: async () => {} },
  error: { match: () => Promise.reject(new Error('No cache')), put: () => Promise.reject(new Error('No cache')) },
  hang: { match: () => scheduler.wait(20_000), put: () => scheduler.wait(20_000) },
};
const openCache = caches.open.bind(caches);
caches.open = async (name) => FAULTY_CACHES[cacheFault] ?? openCache(name);

export function breakCache(fault) {
  cacheFault = fault;
}

export function advanceClock(seconds) {
  clockOffsetMs += seconds * 1000;
}

/** The next reading of the clock tears through Wasm as a panic would. */
export function trap() {
  trapsNext = true;
}

export const wasmMemory = () => ({ bytes: memory?.buffer.byteLength ?? 0, instances });
