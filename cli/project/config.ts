// The user's wrangler.toml, as wrangler itself reads it.
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Option } from "commander";
import type { Unstable_Config } from "wrangler";
import { CliError, messageOf } from "../terminal/errors.ts";

export const DEFAULT_CONFIG = "wrangler.toml";

export type Settings = Unstable_Config["vars"];

export interface Project {
  configPath: string;
  folder: string;
  name: string;
  config: Unstable_Config;
  database: Unstable_Config["d1_databases"][number];
  refreshTokens: Unstable_Config["kv_namespaces"][number];
}

export function configOption(): Option {
  return new Option("-c, --config <file>", "the wrangler configuration").default(DEFAULT_CONFIG);
}

async function readConfig(configPath: string): Promise<Unstable_Config> {
  // Loaded late: wrangler takes a second, and most commands never need it.
  const wrangler = await import("wrangler");
  try {
    return wrangler.unstable_readConfig({ config: configPath }, { hideWarnings: true });
  } catch (error) {
    const line = (error as { location?: { line?: number } }).location?.line;
    throw new CliError(`Cannot read ${configPath}${line ? `, line ${line}` : ""}: ${messageOf(error)}`);
  }
}

export async function loadProject(file: string): Promise<Project> {
  const configPath = resolve(file);
  if (!existsSync(configPath)) {
    throw new CliError(`There is no ${configPath}. Run "edge-auth init" first, or name the file with --config.`);
  }
  const config = await readConfig(configPath);
  const database = config.d1_databases.find(({ binding }) => binding === "DB");
  const refreshTokens = config.kv_namespaces.find(({ binding }) => binding === "REFRESH_TOKENS");
  const lacks = (what: string) => new CliError(`${configPath} lacks ${what}. "edge-auth init" writes a complete file.`);
  if (!config.name) throw lacks("a name");
  if (!database?.database_name) throw lacks("a D1 binding DB with a database_name");
  if (!refreshTokens) throw lacks("a KV binding REFRESH_TOKENS");
  return { configPath, folder: dirname(configPath), name: config.name, config, database, refreshTokens };
}

/** The file as it is written, with the keys that wrangler drops. */
export async function rawConfigOf({ configPath }: Project): Promise<Record<string, unknown>> {
  const wrangler = await import("wrangler");
  return { ...wrangler.experimental_readRawConfig({ config: configPath }).rawConfig };
}

/** A setting that is a non-empty string. */
export function textSetting(settings: Settings, name: string): string | undefined {
  const value = settings[name];
  return typeof value === "string" && value !== "" ? value : undefined;
}

/** MAIL_WEBHOOK wins over MAIL_FROM. */
export function sendsMailThroughCloudflare(settings: Settings): boolean {
  return textSetting(settings, "MAIL_FROM") !== undefined && textSetting(settings, "MAIL_WEBHOOK") === undefined;
}

/** None if RESOURCES is empty, or broken, which the check of the settings reports. */
export function firstResourcePath({ RESOURCES: resources }: Settings): string | undefined {
  try {
    const path: unknown = (typeof resources === "string" ? JSON.parse(resources) : resources)?.[0]?.path;
    return typeof path === "string" && path.startsWith("/") ? path : undefined;
  } catch {
    return undefined;
  }
}

export function isOn(settings: Settings, name: string): boolean {
  return /^\s*true\s*$/i.test(String(settings[name]));
}

export function migrationsOf({ folder, database }: Project): { table: string; folder: string; names: string[] } {
  const migrationsFolder = resolve(folder, database.migrations_dir ?? "migrations");
  if (!existsSync(migrationsFolder)) {
    throw new CliError(`There is no ${migrationsFolder}. Run "npm install", or correct migrations_dir.`);
  }
  return {
    table: `"${(database.migrations_table ?? "d1_migrations").replaceAll('"', '""')}"`,
    folder: migrationsFolder,
    names: readdirSync(migrationsFolder)
      .filter((name) => name.endsWith(".sql"))
      .toSorted(),
  };
}

/** Holds the state of an unfinished deploy or key rotation between runs. */
export function workFolder({ folder, name }: Project): string {
  return join(folder, ".wrangler", "edge-auth", name);
}

interface Addition {
  after: RegExp;
  key: string;
  value: string;
  /** Where the key belongs, for a user who has to add it by hand. */
  section: string;
  read(project: Project): unknown;
}

/** Adds one line, which keeps the user's comments and layout; a TOML writer would not. */
export async function addToConfig(project: Project, { after, key, value, section, read }: Addition): Promise<Project> {
  const line = `${key} = ${JSON.stringify(value)}`;
  const before = readFileSync(project.configPath, "utf8");
  const newline = before.includes("\r\n") ? "\r\n" : "\n";
  writeFileSync(
    project.configPath,
    before.replace(after, (anchor) => anchor + newline + line),
  );
  const changed = await loadProject(project.configPath).catch(() => undefined);
  if (changed && read(changed) === value) return changed;
  writeFileSync(project.configPath, before);
  throw new CliError(`Set ${line} in ${section} of ${project.configPath}, then run this again.`);
}
