// The settings of a local run: [vars], under .dev.vars, under --var.
import { Option } from "commander";
import type { Settings } from "../project/config.ts";
import { UsageError } from "../terminal/errors.ts";
import type { LocalState } from "./state.ts";
import { readVars } from "./vars-file.ts";

export function localSettings({ project, varsFile }: LocalState, overrides: Settings = {}): Settings {
  // The pinned ISSUER names the deployed Worker; left unset, it follows the local address.
  const { ISSUER: _deployed, ...vars } = project.config.vars;
  return { ...vars, ...readVars(varsFile), ...overrides };
}

/** The settings of the configuration that have no effect here, since .dev.vars has them too. */
export function overriddenNames({ project, varsFile }: LocalState): string[] {
  return Object.keys(readVars(varsFile)).filter((name) => name !== "ISSUER" && name in project.config.vars);
}

export function varOption(): Option {
  const option = new Option("--var <name:value>", "override a setting; repeatable");
  return option.argParser((text, all: Record<string, string> = {}) => {
    const [, name, value] = /^([A-Za-z_]\w*):(.*)$/s.exec(text) ?? [];
    if (name === undefined || value === undefined) {
      throw new UsageError("--var needs NAME:VALUE, such as ACCESS_TOKEN_TTL:60");
    }
    return { ...all, [name]: value };
  });
}
