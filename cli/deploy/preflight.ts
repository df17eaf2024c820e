// What can be checked without an account, before anything is changed.
import { isIP } from "node:net";
import { CliError } from "../errors.ts";
import { printNote } from "../output.ts";
import { type Project, type Settings, migrationsOf, textSetting } from "../project.ts";
import { wrangler } from "../remote/wrangler.ts";
import { SECRET_NAMES, generateSecrets } from "../secrets.ts";
import { settingProblems } from "../worker-functions.ts";

const VARIABLE_BYTES = 5 * 1024;

/** Mistakes in wrangler.toml that a local run does not show. */
export function deploymentProblems({ config }: Project): string[] {
  const problems = [];
  for (const [name, value] of Object.entries(config.vars)) {
    const size = Buffer.byteLength(typeof value === "string" ? value : JSON.stringify(value));
    if (size > VARIABLE_BYTES)
      problems.push(`${name} has ${size} bytes, and Cloudflare allows ${VARIABLE_BYTES}. Shorten it.`);
    if (SECRET_NAMES.includes(name)) problems.push(`${name} is a secret. Remove it from [vars].`);
  }
  if (config.cache?.enabled) problems.push("A cached answer would skip the gate. Set enabled = false in [cache].");
  if (!textSetting(config.vars, "ISSUER") && (config.route || config.routes?.length || config.workers_dev === false)) {
    problems.push("ISSUER is not set. Set it in [vars] to the URL that clients call.");
  }
  return problems;
}

function originIsUnreachable(vars: Settings): boolean {
  const host = URL.parse(textSetting(vars, "ORIGIN_URL") ?? "")?.hostname ?? "";
  return host === "localhost" || isIP(host.replace(/^\[|\]$/g, "")) !== 0;
}

/** Gives wrangler's line on the size of the bundle. */
export async function preflight(project: Project): Promise<string> {
  const { vars, services } = project.config;
  migrationsOf(project);
  printNote("Checking the bundle and the settings");
  const output = await wrangler(project, ["deploy", "--dry-run"]);
  const problems = [
    ...(await settingProblems({ ...generateSecrets(), ...vars }, services)),
    ...deploymentProblems(project),
  ];
  if (problems.length > 0) {
    throw new CliError([`Mend ${project.configPath} first:`, ...problems.map((problem) => `  ${problem}`)].join("\n"));
  }
  if (originIsUnreachable(vars)) {
    printNote(
      "warning: a deployed Worker cannot reach localhost or an IP address. Give ORIGIN_URL a public host name.",
    );
  }
  return /Total Upload: (.*)/.exec(output)?.[1] ?? "";
}
