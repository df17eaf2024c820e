// Turns the harness's options into Miniflare's list of Workers.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";

export const ROOT = join(import.meta.dirname, "..", "..");
export const BUILD = process.env.EDGE_AUTH_TEST_BUILD ?? join(ROOT, "build");
const COMPATIBILITY_DATE = "2026-12-01";
const STORAGE = { d1Databases: { DB: "db" }, kvNamespaces: { REFRESH_TOKENS: "refresh-tokens" } };
const DIRECT = { unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }] };
// Without `stripCfConnectingIp: false`, Miniflare removes a header on the way to the origin.
const INSTANCE = { ...DIRECT, stripCfConnectingIp: false };
const PROBE_MODULES = ["probed.js", "runtime-hooks.js", "watched-storage.js"];

export const POOLED_INSTANCES = 3;
/** A used copy keeps its Wasm memory, 20 MB after a sign-in, until workerd ends. */
export const POOLED_COPIES = 20;

export const instanceName = (index) => `edge${index}`;
const instanceNames = (length) => Array.from({ length }, (_, index) => instanceName(index));
const dated = (worker) => ({ compatibilityDate: COMPATIBILITY_DATE, ...worker });

/** The modules in a build's folder, the main one first. Builds differ in how many Wasm files they have. */
export const builtFiles = (build = BUILD) => [
  "index.js",
  ...readdirSync(build).filter((name) => name.endsWith(".wasm")),
];

export function workersFor(options) {
  const names = instanceNames(options.instances);
  const workers = [...names.map((name) => instance(name, options)), control(names, STORAGE)];
  if (options.originWorker) workers.push({ name: "origin", modules: true, script: options.originWorker });
  workers.push(...(options.extraWorkers ?? []));
  return workers.map(dated);
}

/** The Workers of a workerd in the pool, with bindings for the storages that are numbered from `firstStorage`. */
export function pooledWorkers(firstStorage) {
  const copies = Array.from({ length: POOLED_COPIES }, (_, copy) => copy);
  const numbered = (binding) => copies.map((copy) => `${binding}${firstStorage + copy}`);
  const storage = { d1Databases: numbered("DB"), kvNamespaces: numbered("REFRESH_TOKENS") };
  const [main, ...wasm] = builtFiles().map((file) => moduleAt(file, join(BUILD, file)));
  // A module runs once for each name, so every folder is a new Worker. They share the compiled Wasm.
  const links = wasm.map(({ path }) => ({
    type: "ESModule",
    path,
    contents: `export { default } from '../${basename(path)}';`,
  }));
  const folder = [main, ...links, ...PROBE_MODULES.map(testModule)];
  const copied = copies.flatMap((copy) =>
    folder.map((module) => ({ ...module, path: join(process.cwd(), `copy${copy}`, basename(module.path)) })),
  );
  const modules = [testModule("pooled.js"), ...wasm, ...copied];
  const names = instanceNames(POOLED_INSTANCES);
  return [...names.map((name) => ({ name, ...storage, ...INSTANCE, modules })), control(names, storage)].map(dated);
}

function instance(name, { settings, probe, originWorker, signInLimit, build = BUILD, worker }) {
  const built = builtFiles(build).map((file) => moduleAt(file, join(build, file)));
  const limiter = { namespace_id: "1", simple: { limit: signInLimit, period: 60 } };
  return {
    name,
    ...STORAGE,
    ...INSTANCE,
    modules: probe ? [...PROBE_MODULES.map(testModule), ...built] : built,
    bindings: JSON.parse(JSON.stringify(settings)),
    serviceBindings: originWorker ? { ORIGIN: "origin" } : {},
    ratelimits: signInLimit ? { SIGN_IN_LIMITER: limiter } : {},
    ...worker,
  };
}

function control(names, storage) {
  return {
    name: "control",
    ...storage,
    ...DIRECT,
    modules: [testModule("control.js")],
    compatibilityFlags: ["service_binding_extra_handlers"],
    serviceBindings: Object.fromEntries(names.map((name) => [name, name])),
  };
}

const testModule = (name) => moduleAt(name, join(import.meta.dirname, "workers", name));

function moduleAt(name, file) {
  const path = join(process.cwd(), name);
  return name.endsWith(".wasm")
    ? { type: "CompiledWasm", path, contents: new Uint8Array(readFileSync(file)) }
    : { type: "ESModule", path, contents: readFileSync(file, "utf8") };
}
