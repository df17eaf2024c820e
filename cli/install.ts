// One install of the Worker, local or deployed, as the operator reaches it without signing in.
import { type Command, Option } from "commander";
import { localInstall } from "./local/install.ts";
import { type Row, localState } from "./local/state.ts";
import { type Project, type Settings, configOption, loadProject } from "./project.ts";
import { remoteInstall } from "./remote/install.ts";
import type { PublicKey } from "./secrets.ts";

export interface Install {
  project: Project;
  /** For messages: "the deployed Worker NAME" or "the local state in FOLDER". */
  label: string;
  /** Where the Worker serves, if known. */
  url: string | undefined;
  /** For files that must outlast one run. */
  workFolder: string;
  /** The text must hold nothing private: it may become an argument of wrangler. */
  query(sql: string): Promise<Row[]>;
  /** All of the script or none of it. */
  execute(sql: string): Promise<void>;
  /** The settings in force. A secret that cannot be read back has a well-formed stand-in. */
  settings(): Promise<Settings>;
  /** Changes them together; null removes one. */
  putSecrets(secrets: Record<string, string | null>): Promise<void>;
  publishedKeys(): Promise<PublicKey[]>;
}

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
