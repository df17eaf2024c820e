import type { Command } from "commander";
import { connect } from "../api/management.ts";
import { Backend } from "../console/backend.ts";
import { openBrowser } from "../console/open-browser.ts";
import { serveConsole } from "../console/server.ts";
import { EXIT_INTERRUPTED } from "../terminal/errors.ts";
import { printNote, printResult } from "../terminal/output.ts";
import { apiCommand, type WorkerOptions } from "./manage.ts";
import { endWithNpx, parsePort } from "./serving.ts";

interface ConsoleOptions extends WorkerOptions {
  port: string;
  open: boolean;
}

async function run(options: ConsoleOptions): Promise<void> {
  const port = parsePort(options.port);
  const api = connect(options, { retries: false });
  const link = await serveConsole(await Backend.connect(api), port);
  endWithNpx();
  // A signal alone would skip the clean-up that waits for "exit".
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(EXIT_INTERRUPTED));
  printNote(`The console for ${api.url} runs until you press Ctrl+C. Whoever has this link acts as you:`);
  printResult({ link, url: api.url }, link);
  if (options.open) await openBrowser(link);
}

export function register(program: Command): void {
  const samples = ["edge-auth console", "edge-auth console --url https://api.example.com --port 8790 --no-open"];
  apiCommand(program, "console", "manage the Worker from a browser on this machine", ...samples)
    .option("--port <number>", "the port; 0 takes a free one", "0")
    .option("--no-open", "only print the link")
    .action(run);
}
