// What can be checked without an account, before anything is changed.
import { SECRET_NAMES, missingSecrets, valuesFor } from "../install/secrets.ts";
import { type Project, migrationsOf } from "../project/config.ts";
import { wrangler } from "../remote/wrangler.ts";
import { warningsAbout, unsafeMessages, otherMessages } from "../review/warnings.ts";
import { CliError } from "../terminal/errors.ts";
import { printNote, printWarnings } from "../terminal/output.ts";
import { type Catalog, settingProblems } from "../worker/functions.ts";
import { deploymentProblems, deploymentWarnings } from "./platform.ts";

export interface Preflight {
  /** Wrangler's line on the size of the bundle. */
  bundle: string;
  warnings: string[];
}

export async function preflight(project: Project, catalog: Catalog | null): Promise<Preflight> {
  const { vars } = project.config;
  migrationsOf(project);
  printNote("Checking the bundle and the settings");
  // In a checkout this also builds the Worker, whose code makes the checks below.
  const output = await wrangler(project, ["deploy", "--dry-run"]);
  const settingWarnings = await warningsAbout(project, vars, catalog);
  const problems = [
    ...(await settingProblems({ ...valuesFor(SECRET_NAMES), ...vars }, project.config)),
    ...unsafeMessages(settingWarnings),
    ...deploymentProblems(project),
  ];
  const warnings = [...otherMessages(settingWarnings), ...deploymentWarnings(project)];
  printWarnings(warnings);
  if (problems.length > 0) {
    throw new CliError([`Fix ${project.configPath} first:`, ...problems.map((problem) => `  ${problem}`)].join("\n"));
  }
  return { bundle: /Total Upload: (.*)/.exec(output)?.[1] ?? "", warnings };
}

/** With the account: a setting that needs a secret which the Worker lacks would make every request fail. */
export async function requireSecrets({ config }: Project, deployed: string[]): Promise<void> {
  const secrets = valuesFor([...deployed, ...missingSecrets(deployed)]);
  const problems = await settingProblems({ ...secrets, ...config.vars }, config);
  if (problems.length > 0)
    throw new CliError(
      ["The deployed Worker lacks a secret:", ...problems.map((problem) => `  ${problem}`)].join("\n"),
    );
}
