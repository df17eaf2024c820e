// The options that choose between the local state and the deployed Worker.
import { type Command, Option } from "commander";
import { localInstall } from "../local/install.ts";
import { localState } from "../local/state.ts";
import { configOption, loadProject } from "../project/config.ts";
import { remoteInstall } from "../remote/install.ts";
import type { Install } from "./install.ts";

export interface InstallOptions {
  config: string;
  remote?: boolean;
  state?: string;
  url?: string;
}

export function addInstallOptions(command: Command): Command {
  return command
    .addOption(new Option("--remote", "act on the deployed Worker, not on the local state").conflicts("state"))
    .option("--state <folder>", "the local state (default: .wrangler/state)")
    .addOption(configOption());
}

export async function openInstall({ config, remote, state, url }: InstallOptions): Promise<Install> {
  const project = await loadProject(config);
  return remote ? remoteInstall(project, url) : localInstall(localState(project, state), url);
}
