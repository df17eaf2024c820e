import { readFileSync } from "node:fs";
import { generateSecrets } from "../install/secrets.ts";
import { type Project, addToConfig } from "../project/config.ts";
import { withTemporaryFile, wrangler } from "../remote/wrangler.ts";
import { CliError } from "../terminal/errors.ts";
import { printNote } from "../terminal/output.ts";
import { readPendingSecrets, savePendingSecrets } from "./pending-secrets.ts";

interface ReportEntry {
  type: string;
  version_id?: string | null;
  targets?: string[];
}

/** Gives the addresses that the Worker now serves. */
function runDeploy(project: Project, args: string[]): Promise<string[]> {
  return withTemporaryFile("", async (report) => {
    await wrangler(project, ["deploy", ...args], { env: { WRANGLER_OUTPUT_FILE_PATH: report }, mayAsk: true });
    const entries = readFileSync(report, "utf8").split("\n").filter(Boolean);
    const deployed = entries.map((line): ReportEntry => JSON.parse(line)).find(({ type }) => type === "deploy");
    // Wrangler also exits with 0 when the operator declines one of its questions.
    if (!deployed?.version_id) throw new CliError("wrangler did not upload the Worker.");
    return deployed.targets ?? [];
  });
}

/** Code and missing secrets go up as one version, so no request meets a Worker without keys. */
export async function upload(project: Project, deployedSecrets: string[]): Promise<string[]> {
  const secrets = generateSecrets(deployedSecrets);
  const names = Object.keys(secrets);
  printNote(`Uploading the Worker${names.length > 0 ? ` with new ${names.join(", ")}` : ""}`);
  if (names.length === 0) return runDeploy(project, []);
  if (secrets.ORIGIN_SECRET) {
    secrets.ORIGIN_SECRET = readPendingSecrets(project).originSecret ?? secrets.ORIGIN_SECRET;
    savePendingSecrets(project, { originSecret: secrets.ORIGIN_SECRET });
  }
  return withTemporaryFile(JSON.stringify(secrets), (file) => runDeploy(project, ["--secrets-file", file]));
}

/** A workers.dev address is known only after the first upload. */
export async function pinIssuer(project: Project, url: string): Promise<void> {
  printNote(`Pinning ISSUER to ${url} in ${project.configPath}`);
  const pinned = await addToConfig(project, {
    after: /^[ \t]*\[vars\].*/m,
    key: "ISSUER",
    value: url,
    section: "[vars]",
    read: (changed) => changed.config.vars.ISSUER,
  });
  await runDeploy(pinned, []);
}
