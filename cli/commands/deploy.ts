// Every step looks at the account before it acts, so running again is both the upgrade and the resume.
import { existsSync } from "node:fs";
import type { Command } from "commander";
import { dashboardReminders } from "../deploy/dashboard.ts";
import { existingCatalog, writeInitialData } from "../deploy/initial-data.ts";
import { deletePendingSecrets, readPendingSecrets, pendingSecretsPath } from "../deploy/pending-secrets.ts";
import { preflight, requireSecrets } from "../deploy/preflight.ts";
import { smokeTest } from "../deploy/smoke-test.ts";
import { bindNamespace, createDatabase, databaseExists, namespaceTitle } from "../deploy/storage.ts";
import { pinIssuer, upload } from "../deploy/upload.ts";
import { storedSecrets } from "../install/client-secrets.ts";
import { REQUIRED_SECRETS } from "../install/secrets.ts";
import { BASE_CATALOG } from "../install/seed.ts";
import { askSuperuserSql } from "../install/superuser.ts";
import { localState } from "../local/state.ts";
import { type Project, configOption, loadProject, migrationsOf, textSetting } from "../project/config.ts";
import { deployedSecretNames, remoteInstall } from "../remote/install.ts";
import { wrangler } from "../remote/wrangler.ts";
import { localCatalog } from "../review/catalog.ts";
import { warningsAbout, messagesOf } from "../review/warnings.ts";
import { CliError, EXIT_FAILURE, UsageError } from "../terminal/errors.ts";
import { examples, printNote, printResult, printWarnings, table } from "../terminal/output.ts";
import { configArgument, ownCommand } from "../terminal/own-command.ts";

interface DeployOptions {
  config: string;
  superuser: string;
  dryRun?: boolean;
}

function printPlan(project: Project, superuser: string, bundle: string): void {
  const plan = [
    `Create the D1 database ${project.database.database_name}, unless it exists`,
    `Create the KV namespace ${namespaceTitle(project)}, unless it exists`,
    `Apply the migrations not yet applied, of ${migrationsOf(project).names.join(", ")}`,
    `If there is no admin yet, add the roles, the scope api, the clients frontend and admin, and the superuser ${superuser}`,
    `Upload the Worker ${project.name}, generating those of ${REQUIRED_SECRETS.join(", ")} that it lacks, and FACTOR_SECRET if it is new`,
    ...(textSetting(project.config.vars, "ISSUER") ? [] : ["Pin ISSUER to the workers.dev address"]),
    "Send a request through the Worker to the origin",
  ];
  printResult({ dry_run: true, bundle, plan }, [
    `The settings are valid and the bundle builds (${bundle}). A deploy would:`,
    ...plan.map((step, index) => `  ${index + 1}. ${step}`),
    "Nothing was changed.",
  ]);
}

/** Gives the Worker's URL. `warned` is what has been said already. */
async function apply(found: Project, superuser: string, warned: string[]): Promise<string | undefined> {
  printNote("Looking at the Cloudflare account");
  const install = remoteInstall(found);
  const deployedSecrets = await deployedSecretNames(found);
  await requireSecrets(found, deployedSecrets);
  const hasDatabase = await databaseExists(found);
  const catalog = hasDatabase ? await existingCatalog(install) : undefined;
  const settingWarnings = await warningsAbout(found, found.config.vars, catalog ?? BASE_CATALOG);
  printWarnings(messagesOf(settingWarnings).filter((message) => !warned.includes(message)));
  const superuserSql = catalog ? undefined : await askSuperuserSql(superuser, { deployed: true });

  if (!hasDatabase) await createDatabase(found);
  const project = await bindNamespace(found);
  printNote("Applying migrations");
  await wrangler(project, ["d1", "migrations", "apply", "DB", "--remote"]);
  if (superuserSql) {
    printNote(`Adding the roles, the scope, the clients and the superuser ${superuser}`);
    await writeInitialData(install, superuserSql);
  }
  const addresses = await upload(project, deployedSecrets);
  if (install.url) return install.url;
  const url = addresses.find((address) => address.startsWith("https://"));
  if (url) await pinIssuer(project, url);
  return url;
}

async function printOutcome(project: Project, url: string | undefined): Promise<void> {
  const { clients, originSecret } = readPendingSecrets(project);
  const clientSecrets = await storedSecrets(remoteInstall(project), clients);
  const rows = Object.entries(clientSecrets).map(([id, secret]) => [`  Secret of the client ${id}`, secret]);
  if (originSecret) rows.push(["  ORIGIN_SECRET, for your origin", originSecret]);
  printResult(
    { name: project.name, url: url ?? null, client_secrets: clientSecrets, origin_secret: originSecret ?? null },
    [
      `Deployed ${project.name}${url ? ` to ${url}` : ""}`,
      ...(rows.length > 0 ? ["", "Store these now. They are not shown again:", ...table(rows), ""] : []),
      `Check it with: ${ownCommand()} doctor --remote${configArgument(project.configPath)}`,
    ],
  );
  deletePendingSecrets(project);
}

async function printSmokeTest(project: Project, url: string, hasNewSecret: boolean): Promise<void> {
  printNote("Sending a request through the Worker to the origin");
  for (const { status, messages } of await smokeTest(url, project.config.vars, hasNewSecret)) {
    const label = {
      ok: "",
      unknown: "warning: ",
      warning: "warning: ",
      problem: "error: the deploy is complete, but ",
    }[status];
    printNote(messages.map((message, index) => (index === 0 ? label + message : `  ${message}`)));
    if (status === "problem") process.exitCode = EXIT_FAILURE;
  }
}

function printReminders({ config }: Project): void {
  const reminders = dashboardReminders(config.vars);
  if (reminders.length > 0)
    printNote(["Check these in Cloudflare's dashboard:", ...reminders.map((reminder) => `  ${reminder}`)]);
}

async function deploy({ config, superuser, dryRun }: DeployOptions): Promise<void> {
  const project = await loadProject(config);
  // A dry run has no account to ask, so the local roles stand in for the deployed ones.
  const { bundle, warnings } = await preflight(project, dryRun ? await localCatalog(localState(project)) : null);
  if (dryRun) return printPlan(project, superuser, bundle);
  try {
    const url = await apply(project, superuser, warnings);
    const hasNewSecret = readPendingSecrets(project).originSecret !== undefined;
    await printOutcome(project, url);
    printReminders(project);
    if (url) await printSmokeTest(project, url, hasNewSecret);
  } catch (error) {
    if (!(error instanceof CliError) || error instanceof UsageError) throw error;
    const kept = existsSync(pendingSecretsPath(project))
      ? ` Generated secrets wait in ${pendingSecretsPath(project)}.`
      : "";
    throw new CliError(`${error.message}\nRun "edge-auth deploy" again to resume.${kept}`, error.exitCode);
  }
}

export function register(program: Command): void {
  program
    .command("deploy")
    .description("put the Worker on Cloudflare, or upgrade it")
    .option(
      "--superuser <identity>",
      "the first admin; the password comes from a prompt, stdin or EDGE_AUTH_PASSWORD",
      "admin",
    )
    .option("--dry-run", "check the settings and the bundle and print the plan; needs no account")
    .addOption(configOption())
    .addHelpText(
      "after",
      examples(
        "edge-auth deploy --dry-run",
        "edge-auth deploy --superuser ops@example.com",
        "edge-auth deploy --json < password.txt",
      ),
    )
    .action(deploy);
}
