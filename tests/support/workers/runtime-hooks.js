// Loaded before the built module, which therefore sees these in place of the runtime's own.
let clockOffsetMs = 0;
/** For each Wasm module, the memory of its latest instance and the number of its instances. */
const modules = new Map();
let trapsNextIn;
let cacheFault;

const realNow = Date.now;
const now = () => realNow() + clockOffsetMs;
Date.now = now;
globalThis.Date = new Proxy(Date, {
  construct: (RealDate, args) => new RealDate(...(args.length > 0 ? args : [now()])),
});

/** The module's imports, of which the clock throws when a trap is due. */
function withTrap(name, imports) {
  const [[source, functions]] = Object.entries(imports);
  const clocks = Object.keys(functions).filter((key) => key.startsWith("__wbg_now_"));
  const clock = () => {
    if (trapsNextIn !== name) return now();
    trapsNextIn = undefined;
    throw new WebAssembly.RuntimeError("unreachable");
  };
  return { [source]: { ...functions, ...Object.fromEntries(clocks.map((key) => [key, clock])) } };
}

WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(RealInstance, [module, imports]) {
    const name = WebAssembly.Module.exports(module).some((item) => item.name === "respond") ? "issuer" : "gate";
    const instance = new RealInstance(module, withTrap(name, imports));
    modules.set(name, { memory: instance.exports.memory, instances: (modules.get(name)?.instances ?? 0) + 1 });
    return instance;
  },
});

const FAULTY_CACHES = {
  absent: { match: async () => undefined, put: async () => {} },
  error: { match: () => Promise.reject(new Error("No cache")), put: () => Promise.reject(new Error("No cache")) },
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

/** That module's next reading of the clock tears through Wasm as a panic would. */
export function trap(name) {
  trapsNextIn = name;
}

/** `instances` is above 1 if any module has trapped. */
export function wasmMemory() {
  const all = [...modules.values()];
  return {
    bytes: all.reduce((sum, { memory }) => sum + memory.buffer.byteLength, 0),
    instances: Math.max(0, ...all.map(({ instances }) => instances)),
    started: Object.fromEntries([...modules].map(([name, { instances }]) => [name, instances])),
  };
}
