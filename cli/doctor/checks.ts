import { deploymentProblems, deploymentWarnings } from "../deploy/platform.ts";
import type { Install } from "../install/install.ts";
import { probe } from "../network/http.ts";
import { type Settings, migrationsOf } from "../project/config.ts";
import { readCatalog } from "../review/catalog.ts";
import { warningsAbout, unsafeMessages, otherMessages } from "../review/warnings.ts";
import { settingProblems } from "../worker/functions.ts";
import { cloudflareError } from "./cloudflare-errors.ts";
import { type Finding, finding, ok, warning } from "./finding.ts";

const distinct = (messages: string[]) => [...new Set(messages)];

export async function checkSettings(install: Install, settings: Settings): Promise<Finding> {
  const { project } = install;
  // The check of the migrations reports a database without tables.
  const catalog = await readCatalog(install).catch(() => null);
  // .dev.vars can hide a rule that a deploy would take from [vars].
  const settingWarnings = [
    ...(await warningsAbout(project, settings, catalog)),
    ...(await warningsAbout(project, project.config.vars, catalog)),
  ];
  const problems = [
    ...(await settingProblems(settings, project.config)),
    ...unsafeMessages(settingWarnings),
    ...deploymentProblems(project),
  ];
  return finding(distinct(problems), "All are valid.", distinct(otherMessages(settingWarnings)));
}

export async function checkPlatform({ project }: Install, settings: Settings): Promise<Finding> {
  return finding([], "The configuration suits Cloudflare.", deploymentWarnings(project, settings));
}

export async function checkMigrations(install: Install): Promise<Finding> {
  const { table, names } = migrationsOf(install.project);
  const tables = await install.query("SELECT name FROM sqlite_master WHERE type = 'table'");
  const recorded = tables.some(({ name }) => `"${name}"` === table);
  const applied = (recorded ? await install.query(`SELECT name FROM ${table}`) : []).map(({ name }) => String(name));
  return finding(
    [
      ...names
        .filter((name) => !applied.includes(name))
        .map((name) => `${name} is pending. "deploy" or "dev" applies it.`),
      ...applied
        .filter((name) => !names.includes(name))
        .map((name) => `${name} comes from a newer edge-auth. Upgrade this one.`),
    ],
    "None is pending.",
  );
}

/** PyJWT fetches the keys with urllib, whose name Cloudflare's Browser Integrity Check refuses. */
export async function checkPublishedKeys(url: string): Promise<Finding> {
  const answer = await probe(url, "/.well-known/jwks.json", { "user-agent": "Python-urllib/3.13" });
  if (answer.status === 200) return ok("A script can fetch them.");
  return warning(
    `${answer.url} answered ${answer.status} to Python's urllib, which PyJWT uses.`,
    cloudflareError(answer) ?? "Turn off Browser Integrity Check for this host.",
  );
}
