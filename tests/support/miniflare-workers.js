// Turns the harness's options into Miniflare's list of Workers.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..', '..');
export const BUILD = process.env.EDGE_AUTH_TEST_BUILD ?? join(ROOT, 'build');
const COMPATIBILITY_DATE = '2026-12-01';
const STORAGE = { d1Databases: { DB: 'db' }, kvNamespaces: { REFRESH_TOKENS: 'refresh-tokens' } };
const DIRECT = { unsafeDirectSockets: [{ host: '127.0.0.1', port: 0 }] };

export const instanceName = (index) => `edge${index}`;

/** The modules in a build's folder, the main one first. Builds differ in how many Wasm files they have. */
export const builtFiles = (build = BUILD) => ['index.js', ...readdirSync(build).filter((name) => name.endsWith('.wasm'))];

export function workersFor(options) {
  const names = Array.from({ length: options.instances }, (_, index) => instanceName(index));
  const workers = [...names.map((name) => instance(name, options)), control(names)];
  if (options.originWorker) workers.push({ name: 'origin', modules: true, script: options.originWorker });
  workers.push(...(options.extraWorkers ?? []));
  return workers.map((worker) => ({ compatibilityDate: COMPATIBILITY_DATE, ...worker }));
}

function instance(name, { settings, probe, originWorker, signInLimit, build = BUILD, worker }) {
  const built = builtFiles(build).map((file) => moduleAt(file, join(build, file)));
  const wrapper = ['probed.js', 'runtime-hooks.js', 'watched-storage.js'].map(testModule);
  const limiter = { namespace_id: '1', simple: { limit: signInLimit, period: 60 } };
  return {
    name,
    ...STORAGE,
    ...DIRECT,
    modules: probe ? [...wrapper, ...built] : built,
    bindings: JSON.parse(JSON.stringify(settings)),
    serviceBindings: originWorker ? { ORIGIN: 'origin' } : {},
    ratelimits: signInLimit ? { SIGN_IN_LIMITER: limiter } : {},
    // Otherwise Miniflare puts a Worker of its own between ours and the origin.
    stripCfConnectingIp: false,
    ...worker,
  };
}

function control(instanceNames) {
  return {
    name: 'control',
    ...STORAGE,
    ...DIRECT,
    modules: [testModule('control.js')],
    compatibilityFlags: ['service_binding_extra_handlers'],
    serviceBindings: Object.fromEntries(instanceNames.map((name) => [name, name])),
  };
}

const testModule = (name) => moduleAt(name, join(import.meta.dirname, 'workers', name));

function moduleAt(name, file) {
  const path = join(process.cwd(), name);
  return name.endsWith('.wasm')
    ? { type: 'CompiledWasm', path, contents: new Uint8Array(readFileSync(file)) }
    : { type: 'ESModule', path, contents: readFileSync(file, 'utf8') };
}
