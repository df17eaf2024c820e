import { existsSync } from "node:fs";
import { LOCAL_URL } from "../api/url.ts";
import type { Install } from "../install/install.ts";
import { publicKeyOf } from "../install/secrets.ts";
import { CliError } from "../terminal/errors.ts";
import { localSettings } from "./settings.ts";
import { type LocalState, localDatabase } from "./state.ts";
import { readVars, updateVars } from "./vars-file.ts";

export function localInstall(state: LocalState, url = LOCAL_URL): Install {
  if (![state.folder, state.varsFile].every(existsSync)) {
    throw new CliError(
      `There is no local state in ${state.folder}. Add --remote for the deployed Worker, or run "edge-auth dev" once.`,
    );
  }
  const query = localDatabase(state);
  return {
    project: state.project,
    label: `the local state in ${state.folder}`,
    url,
    workFolder: state.folder,
    query,
    execute: async (sql) => void (await query(sql)),
    settings: async () => localSettings(state),
    putSecrets: async (secrets) => updateVars(state.varsFile, secrets),
    async publishedKeys() {
      const { SIGNING_KEY = "", VERIFY_KEYS } = readVars(state.varsFile);
      try {
        return [SIGNING_KEY, ...(VERIFY_KEYS ? JSON.parse(VERIFY_KEYS).keys : [])].map(publicKeyOf);
      } catch {
        throw new CliError(`SIGNING_KEY or VERIFY_KEYS in ${state.varsFile} is malformed. Run "edge-auth doctor".`);
      }
    },
  };
}
