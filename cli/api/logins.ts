// Stored logins: one file for each Worker, which only its owner can read.
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { CliError, UsageError } from "../terminal/errors.ts";
import { workerUrl } from "./url.ts";

export interface Login {
  url: string;
  identity: string;
  clientId: string;
  /** The refresh grant needs it. The password is never stored. */
  clientSecret: string;
  accessToken: string;
  refreshToken: string;
}

const FIELDS = ["url", "identity", "clientId", "clientSecret", "accessToken", "refreshToken"] as const;

function folder(): string {
  const base = process.env.XDG_CONFIG_HOME || process.env.APPDATA || join(homedir(), ".config");
  return join(base, "edge-auth", "logins");
}

function fileOf(url: string): string {
  return join(folder(), `${encodeURIComponent(url)}.json`);
}

/** The Worker that was named, or else the only one with a login. Never a guess among several. */
export function chooseWorker(named: string | undefined): string {
  if (named) return workerUrl(named);
  const urls = (existsSync(folder()) ? readdirSync(folder()) : [])
    .filter((name) => name.endsWith(".json"))
    .map((name) => decodeURIComponent(name.slice(0, -".json".length)));
  if (urls.length > 1) {
    throw new UsageError(`You are logged in to ${urls.join(" and ")}. Choose one with --url or EDGE_AUTH_URL.`);
  }
  if (urls[0] === undefined) throw new CliError("You are not logged in. Run: edge-auth login --url <url>");
  return workerUrl(urls[0]);
}

/** A damaged file counts as no login, since logging in again is the fix for both. */
export function findLogin(url: string): Login | undefined {
  if (!existsSync(fileOf(url))) return undefined;
  const text = readFileSync(fileOf(url), "utf8");
  try {
    const login = JSON.parse(text);
    return login.url === url && FIELDS.every((field) => typeof login[field] === "string") ? login : undefined;
  } catch {
    return undefined;
  }
}

export function requireLogin(url: string): Login {
  const login = findLogin(url);
  if (!login) throw new CliError(`You are not logged in to ${url}. Run: edge-auth login --url ${url}`);
  return login;
}

export function saveLogin(login: Login): void {
  mkdirSync(folder(), { recursive: true, mode: 0o700 });
  // Written aside and renamed, so that a command running beside this one never reads half a file.
  const draft = join(folder(), `${randomUUID()}.tmp`);
  writeFileSync(draft, JSON.stringify(login), { mode: 0o600, flag: "wx" });
  renameSync(draft, fileOf(login.url));
}

export function forgetLogin(url: string): void {
  rmSync(fileOf(url), { force: true });
}
