import type { Command } from "commander";
import { EXIT_INTERRUPTED, UsageError } from "../errors.ts";
import { get, parseHttpUrl } from "../http.ts";
import { startDemoOrigin } from "../local/demo-origin.ts";
import { localSettings, serve } from "../local/server.ts";
import { localState, prepareState } from "../local/state.ts";
import { examples, printNote, printResult } from "../output.ts";
import { configOption, loadProject, textSetting } from "../project.ts";
import { DEVELOPMENT } from "../seed.ts";

interface DevOptions {
  config: string;
  port: string;
  origin?: string;
  state?: string;
  var?: string[];
}

function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new UsageError("--port needs a number from 0 to 65535.");
  return Number(text);
}

function parseVar(text: string): [string, string] {
  const [, name, value] = /^([A-Za-z_]\w*):(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) {
    throw new UsageError("--var needs NAME:VALUE, such as ACCESS_TOKEN_TTL:60");
  }
  return [name, value];
}

/** npx passes a signal only to the shell between it and this process. */
function endWithNpx(): void {
  if (process.env.npm_lifecycle_event !== "npx") return;
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && process.exit(EXIT_INTERRUPTED), 250).unref();
}

function banner(url: string, origin: string, state: string): string[] {
  const { user, userClient } = DEVELOPMENT;
  const signIn = JSON.stringify({
    grant_type: "password",
    client_id: userClient.name,
    client_secret: userClient.secret,
    scope: "api",
    username: user.name,
    password: user.secret,
  });
  return [
    `edge-auth is ready on ${url}`,
    `  origin  ${origin}`,
    `  state   ${state}`,
    "",
    "Sign in as the development user:",
    `  curl ${url}/security/generate-token -H 'Content-Type: application/json' -d '${signIn}'`,
    "Then call the origin with the access_token of the answer:",
    `  curl ${url}/users/1 -H 'Authorization: Bearer TOKEN'`,
    "",
    "Ctrl-C stops it.",
  ];
}

async function dev(options: DevOptions): Promise<void> {
  const port = parsePort(options.port);
  const vars = Object.fromEntries((options.var ?? []).map(parseVar));
  if (options.origin !== undefined && options.origin !== "demo") parseHttpUrl("--origin", options.origin);
  endWithNpx();

  const state = localState(await loadProject(options.config), options.state);
  await prepareState(state);
  const chosen = vars.ORIGIN_URL ?? options.origin ?? textSetting(localSettings(state), "ORIGIN_URL") ?? "demo";
  const origin = chosen === "demo" ? await startDemoOrigin() : chosen;
  const url = await serve(state, port, { ...vars, ORIGIN_URL: origin });

  // The first request makes the Worker read its settings and log what is wrong with them.
  const health = await get(url, "/security/health");
  const shownOrigin = chosen === "demo" ? `${origin} (demo: it echoes each request)` : origin;
  printResult({ url, origin, state: state.folder }, banner(url, shownOrigin, state.folder));
  if (health.status === 500) printNote("A setting is wrong, so every request gets 500. The bad_setting line names it.");
}

export function register(program: Command): void {
  program
    .command("dev")
    .description("run the Worker on this machine, with development accounts")
    .option("--port <number>", "the port; 0 takes a free one", "8787")
    .option("--origin <url>", 'proxy to this URL, or "demo" for an origin that echoes (default: ORIGIN_URL, else demo)')
    .option("--state <folder>", "where D1, KV and the keys live (default: .wrangler/state)")
    .option("--var <name:value>", "override a setting; repeatable", (text, all: string[] = []) => [...all, text])
    .addOption(configOption())
    .addHelpText(
      "after",
      examples(
        "edge-auth dev",
        "edge-auth dev --origin http://127.0.0.1:3000 --var ACCESS_TOKEN_TTL:60",
        "edge-auth dev --port 8788 --state /tmp/second",
      ),
    )
    .action(dev);
}
