import type { Command } from "commander";
import { banner } from "../local/banner.ts";
import { releaseRuntimes } from "../local/runtime.ts";
import { DevSession } from "../local/session.ts";
import { varOption } from "../local/settings.ts";
import { parseHttpUrl } from "../network/http.ts";
import { configOption } from "../project/config.ts";
import { examples, printResult, printWarnings } from "../terminal/output.ts";
import { endWithNpx, parsePort } from "./serving.ts";

interface DevOptions {
  config: string;
  port: string;
  origin?: string;
  state?: string;
  var?: Record<string, string>;
}

async function dev(options: DevOptions): Promise<void> {
  const port = parsePort(options.port);
  if (options.origin !== undefined && options.origin !== "demo") parseHttpUrl("--origin", options.origin);
  endWithNpx();

  const overrides = { ...(options.origin !== undefined && { ORIGIN_URL: options.origin }), ...options.var };
  const session = await DevSession.start({ config: options.config, state: options.state, overrides }, port);
  const { origin, state } = session.setup;
  const started = Promise.withResolvers<void>();
  session.watch(started.promise);
  const warnings = await session.check();
  const lines = await banner(session);
  await releaseRuntimes();
  printResult({ url: session.url, origin, state: state.folder }, lines);
  printWarnings(warnings);
  started.resolve();
}

export function register(program: Command): void {
  program
    .command("dev")
    .description("run the Worker on this machine, with development accounts")
    .option("--port <number>", "the port; 0 takes a free one", "8787")
    .option("--origin <url>", 'proxy to this URL, or "demo" for an origin that echoes (default: ORIGIN_URL, else demo)')
    .option("--state <folder>", "where D1, KV and the keys live (default: .wrangler/state)")
    .addOption(varOption())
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
