import type { Command } from "commander";
import { dashboardReminders } from "../deploy/dashboard.ts";
import { checkAiClients } from "../doctor/ai-clients.ts";
import { checkMigrations, checkPlatform, checkPublishedKeys, checkSettings } from "../doctor/checks.ts";
import { checkDevelopmentCredentials } from "../doctor/development-credentials.ts";
import { type Finding, problem, unknown } from "../doctor/finding.ts";
import { checkHealth, isServing } from "../doctor/health.ts";
import { checkOrigin } from "../doctor/origin.ts";
import { checkTestMail } from "../doctor/test-mail.ts";
import { checkThroughWorker } from "../doctor/through-worker.ts";
import { type InstallOptions, addInstallOptions, openInstall } from "../install/open.ts";
import { parseHttpUrl } from "../network/http.ts";
import { firstResourcePath, sendsMailThroughCloudflare, textSetting } from "../project/config.ts";
import { CliError, EXIT_FAILURE, EXIT_INTERRUPTED, UsageError, messageOf } from "../terminal/errors.ts";
import { examples, printNote, printResult, table } from "../terminal/output.ts";

/** A check that cannot run is a problem, and the others still run. */
function failed(error: unknown): Finding {
  if (error instanceof CliError && error.exitCode === EXIT_INTERRUPTED) throw error;
  return problem(...messageOf(error).split("\n").filter(Boolean));
}

async function doctor(options: InstallOptions & { origin?: string; path: string; mail?: string }): Promise<void> {
  if (options.url !== undefined) parseHttpUrl("--url", options.url);
  if (options.origin !== undefined) parseHttpUrl("--origin", options.origin);
  if (!options.path.startsWith("/")) throw new UsageError("--path needs a path that starts with /");
  const install = await openInstall(options);
  printNote(`Checking ${install.label}`);
  const settings = { ...(await install.settings()), ...(options.origin && { ORIGIN_URL: options.origin }) };

  const [{ url = "" }, { mail }] = [install, options];
  const health = await checkHealth(install).catch(failed);
  const ifServing = async (check: () => Promise<Finding>) =>
    isServing(health) ? check().catch(failed) : unknown("Not tried, since the Worker does not serve.");
  const resource = firstResourcePath(settings);
  // A local Worker only prints its mail.
  const isCloudflareMail = options.remote === true && sendsMailThroughCloudflare(settings);
  const reminders = dashboardReminders(install.project.config.vars);
  const checks = {
    settings: await checkSettings(install, settings).catch(failed),
    platform: await checkPlatform(install, settings).catch(failed),
    migrations: await checkMigrations(install).catch(failed),
    development_credentials: await checkDevelopmentCredentials(install).catch(failed),
    health,
    published_keys: await ifServing(() => checkPublishedKeys(url)),
    request: await ifServing(() => checkThroughWorker({ url, settings, path: options.path })),
    origin: await checkOrigin(textSetting(settings, "ORIGIN_URL"), options.path, url).catch(failed),
    ...(resource !== undefined && { ai_clients: await ifServing(() => checkAiClients(url, resource)) }),
    ...(mail !== undefined && { mail: await ifServing(() => checkTestMail(url, mail, isCloudflareMail)) }),
    ...(reminders.length > 0 && { dashboard: unknown("These cannot be checked from here:", ...reminders) }),
  };
  const ok = Object.values(checks).every(({ status }) => status !== "problem");
  const rows = Object.entries(checks).flatMap(([name, { status, messages }]) =>
    messages.map((message, index) => (index === 0 ? [status, name.replace("_", " "), message] : ["", "", message])),
  );
  printResult({ ok, checks }, table(rows));
  if (!ok) process.exitCode = EXIT_FAILURE;
}

export function register(program: Command): void {
  const command = program
    .command("doctor")
    .description("check that an install is fit for production")
    .option("--url <url>", "where the Worker serves (default: ISSUER with --remote, else http://127.0.0.1:8787)")
    .option("--origin <url>", "the origin to call directly (default: ORIGIN_URL)")
    .option("--path <path>", "what to ask the origin for, directly and through the Worker", "/")
    .option("--mail <address>", "have the Worker send a trial mail there; needs a superuser's login");
  addInstallOptions(command)
    .addHelpText("after", examples("edge-auth doctor --remote", "edge-auth doctor --remote --path /users/1 --json"))
    .action(doctor);
}
