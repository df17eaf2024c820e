// The Worker on Miniflare, with the bindings of wrangler.toml.
import type { V4MiniflareOptions } from "miniflare";
import type { Settings } from "../project/config.ts";
import { FRONT_SCRIPT } from "./front.ts";
import { COMPATIBILITY_DATE, runtimeOptions, startRuntime, workerModules } from "./runtime.ts";
import { type LocalState, storageOptions } from "./state.ts";

export interface Setup {
  state: LocalState;
  settings: Settings;
}

export interface Server {
  url: string;
  replace(setup: Setup): Promise<void>;
}

function serverOptions({ state, settings }: Setup, port: number, log: (line: string) => void): V4MiniflareOptions {
  const { name, config } = state.project;
  const { resourcePersistencePath, ...storage } = storageOptions(state);
  const front = {
    name: `${name}-front`,
    modules: true,
    script: FRONT_SCRIPT,
    compatibilityDate: COMPATIBILITY_DATE,
    compatibilityFlags: ["service_binding_extra_handlers"],
    serviceBindings: { WORKER: name },
  };
  const worker = {
    ...storage,
    name,
    modules: workerModules(),
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    bindings: settings,
    ratelimits: Object.fromEntries(config.ratelimits.map(({ name: binding, ...limiter }) => [binding, limiter])),
    // Otherwise Miniflare puts a Worker of its own between ours and the origin.
    stripCfConnectingIp: false,
  };
  return {
    port,
    resourcePersistencePath,
    workers: [front, worker],
    // Serves /cdn-cgi/local/scheduled, which runs the cron trigger.
    unsafeTriggerHandlers: true,
    handleStructuredLogs: ({ message }) => log(message),
  };
}

/** Miniflare ends workerd when this process exits or gets a signal. */
export async function serve(setup: Setup, port: number, log: (line: string) => void): Promise<Server> {
  const runtime = await startRuntime(serverOptions(setup, port, log));
  const url = await runtime.ready;
  return {
    url: url.origin,
    replace: async (next) => runtime.setOptions(await runtimeOptions(serverOptions(next, Number(url.port), log))),
  };
}
