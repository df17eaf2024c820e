import { appendFileSync, existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { type Command, Option } from "commander";
import { decodeVars } from "../local/vars-text.ts";
import { parseHttpUrl } from "../network/http.ts";
import { type Placement, type TemplateValues, configText } from "../project/config-template.ts";
import { configOption } from "../project/config.ts";
import { packagePath } from "../project/package.ts";
import { PRESETS } from "../project/presets.ts";
import { CliError, UsageError } from "../terminal/errors.ts";
import { examples, printNote, printResult } from "../terminal/output.ts";
import { configArgument, ownCommand } from "../terminal/own-command.ts";

interface InitOptions {
  config: string;
  name: string;
  preset: TemplateValues["preset"];
  origin?: string;
  url?: string;
  placement?: string;
}

function parsePublicUrl(text: string): URL {
  const url = parseHttpUrl("--url", text);
  if (url.href !== `https://${url.hostname}/`) {
    throw new UsageError("--url needs https and a host name alone, such as https://api.example.com");
  }
  return url;
}

function parsePlacement(text: string, origin?: URL): Placement {
  if (text === "smart") return ["mode", text];
  if (/^(aws|gcp|azure):[a-z0-9-]{1,40}$/.test(text)) return ["region", text];
  if (text !== "origin") throw new UsageError("--placement needs origin, smart, or a region such as aws:us-east-1.");
  if (!origin) throw new UsageError("--placement origin needs --origin.");
  return ["hostname", origin.hostname];
}

/** Through node_modules where possible: the real folder may carry a version in its name. */
function packageFolderFrom(folder: string): string {
  const installed = join(folder, "node_modules", "edge-auth");
  if (existsSync(installed) && realpathSync(installed) === realpathSync(packagePath())) return "node_modules/edge-auth";
  printNote(`edge-auth is not installed in this folder, so the file points at ${packagePath()}.`);
  return relative(realpathSync(folder), packagePath()).replaceAll(sep, "/") || ".";
}

/** Local keys and data must not be committed. */
function ignoreLocalFiles(folder: string): void {
  const file = join(folder, ".gitignore");
  // Git cannot read the UTF-16 that PowerShell writes, and lines appended to it would be lost too.
  if (existsSync(file) && readFileSync(file).includes(0)) writeFileSync(file, decodeVars(readFileSync(file), file));
  const text = existsSync(file) ? readFileSync(file, "utf8") : "";
  const missing = ["node_modules/", ".wrangler/", ".dev.vars*"].filter((line) => !text.split(/\r?\n/).includes(line));
  const separator = text === "" || text.endsWith("\n") ? "" : "\n";
  if (missing.length > 0) appendFileSync(file, `${separator}${missing.join("\n")}\n`);
}

function init({ config, name, preset, origin, url, placement: near }: InitOptions): void {
  if (!/^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/.test(name)) {
    throw new UsageError("--name needs up to 63 lower-case letters, digits and inner dashes.");
  }
  if (!config.endsWith(".toml")) throw new UsageError("--config needs a file name that ends in .toml");
  const originUrl = origin === undefined ? undefined : parseHttpUrl("--origin", origin);
  const publicUrl = url === undefined ? undefined : parsePublicUrl(url);
  if (publicUrl && publicUrl.host === originUrl?.host) {
    throw new UsageError("--origin and --url name one host, so the Worker would call itself. Give the origin its own.");
  }
  const placement = near === undefined ? undefined : parsePlacement(near, originUrl);
  const configPath = resolve(config);
  if (existsSync(configPath)) throw new CliError(`${configPath} exists. Edit it, or name another file with --config.`);

  const folder = dirname(configPath);
  mkdirSync(folder, { recursive: true });
  const packageFolder = packageFolderFrom(folder);
  const site = { name, preset, packageFolder, publicUrl, placement, origin: originUrl?.href.replace(/\/$/, "") };
  ignoreLocalFiles(folder);
  writeFileSync(configPath, configText(site), { flag: "wx" });
  const command = (verb: string) => `${ownCommand()} ${verb}${configArgument(config)}`;
  printResult({ config: configPath }, [
    `Wrote ${configPath}`,
    `Check its ROUTES${origin ? "" : " and set ORIGIN_URL"}, then:`,
    `  ${command("dev")}      # runs it on this machine`,
    `  ${command("deploy")}   # puts it on Cloudflare`,
  ]);
}

export function register(program: Command): void {
  program
    .command("init")
    .description("write a wrangler.toml for your origin")
    .option("--origin <url>", "the API to protect")
    .option("--url <url>", "where clients will call the Worker (default: its workers.dev address)")
    .option("--name <name>", "of the Worker and its database", "edge-auth")
    .option(
      "--placement <where>",
      "run near `origin`, a region such as aws:us-east-1, or `smart` (default: near each client)",
    )
    .addOption(new Option("--preset <name>", "the route policy").choices(Object.keys(PRESETS)).default("default"))
    .addOption(configOption())
    .addHelpText(
      "after",
      examples(
        "edge-auth init --origin https://origin.example.com",
        "edge-auth init --origin https://origin.example.com --url https://api.example.com --preset dotkernel-v7",
      ),
    )
    .action(init);
}
