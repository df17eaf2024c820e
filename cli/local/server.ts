// The Worker on Miniflare, with the bindings of wrangler.toml.
import { watchFile } from "node:fs";
import type { V4MiniflareOptions } from "miniflare";
import { messageOf } from "../errors.ts";
import { printNote } from "../output.ts";
import type { Settings } from "../project.ts";
import { runtimeOptions, startRuntime, workerModules } from "./runtime.ts";
import { type LocalState, storageOptions } from "./state.ts";
import { readVars } from "./vars-file.ts";

export function localSettings({ project, varsFile }: LocalState): Settings {
  // The pinned ISSUER names the deployed Worker; left unset, it follows the local address.
  const { ISSUER: _deployed, ...vars } = project.config.vars;
  return { ...vars, ...readVars(varsFile) };
}

function serverOptions(state: LocalState, port: number, overrides: Settings): V4MiniflareOptions {
  const { name, config } = state.project;
  return {
    ...storageOptions(state),
    name,
    port,
    modules: workerModules(),
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    bindings: { ...localSettings(state), ...overrides },
    ratelimits: Object.fromEntries(config.ratelimits.map(({ name: binding, ...limiter }) => [binding, limiter])),
    // Serves /cdn-cgi/local/scheduled, which runs the cron trigger.
    unsafeTriggerHandlers: true,
    // Otherwise Miniflare puts a Worker of its own between ours and the origin.
    stripCfConnectingIp: false,
    handleStructuredLogs: ({ message }) => printNote(message.split("\n")),
  };
}

/** Gives the URL. Miniflare ends workerd when this process exits or gets a signal. */
export async function serve(state: LocalState, port: number, overrides: Settings): Promise<string> {
  const runtime = await startRuntime(serverOptions(state, port, overrides));
  const url = await runtime.ready;
  watchFile(state.varsFile, { interval: 500 }, async () => {
    try {
      await runtime.setOptions(await runtimeOptions(serverOptions(state, Number(url.port), overrides)));
      printNote(`Reloaded ${state.varsFile}`);
    } catch (error) {
      printNote(`Could not reload ${state.varsFile}: ${messageOf(error)}`);
    }
  });
  return url.origin;
}
