import type { Install, Row } from "../install/install.ts";
import { type PublicKey, publicKeyOf, valuesFor } from "../install/secrets.ts";
import { BEHIND_ACCESS, isStoppedByAccess } from "../network/cloudflare-access.ts";
import { get } from "../network/http.ts";
import { type Project, textSetting, workFolder } from "../project/config.ts";
import { CliError, messageOf } from "../terminal/errors.ts";
import { withTemporaryFile, wrangler, wranglerList } from "./wrangler.ts";

/** Any other failure stops the caller: taking it for "no secrets" would replace the keys. */
export async function deployedSecretNames(project: Project): Promise<string[]> {
  try {
    return (await wranglerList<{ name: string }>(project, ["secret", "list"])).map(({ name }) => name);
  } catch (error) {
    if (messageOf(error).includes(`Worker "${project.name}" not found`)) return [];
    throw error;
  }
}

async function fetchPublishedKeys(url: string | undefined): Promise<PublicKey[]> {
  if (!url) throw new CliError("ISSUER is not set, so the address of the Worker is unknown. Give it with --url.");
  const answer = await get(url, "/.well-known/jwks.json");
  if (isStoppedByAccess(answer)) throw new CliError(`${answer.url} answered ${answer.status}. ${BEHIND_ACCESS}`);
  const keys = ((await answer.json().catch(() => undefined)) as { keys?: PublicKey[] } | undefined)?.keys;
  if (!answer.ok || !keys?.length) throw new CliError(`${answer.url} answered ${answer.status} without keys.`);
  return keys.map(publicKeyOf);
}

export function remoteInstall(project: Project, url = textSetting(project.config.vars, "ISSUER")): Install {
  const execute = ["d1", "execute", "DB", "--remote", "--json"];
  return {
    project,
    label: `the deployed Worker ${project.name}`,
    url,
    workFolder: workFolder(project),
    async query(sql) {
      const answers = await wranglerList<{ results: Row[] }>(project, [...execute, "--command", sql]);
      return answers.at(-1)?.results ?? [];
    },
    async execute(sql) {
      await withTemporaryFile(sql, (file) => wrangler(project, [...execute, "--yes", "--file", file]));
    },
    async settings() {
      return { ...valuesFor(await deployedSecretNames(project)), ...project.config.vars };
    },
    async putSecrets(secrets) {
      await withTemporaryFile(JSON.stringify(secrets), (file) => wrangler(project, ["secret", "bulk", file]));
    },
    publishedKeys: () => fetchPublishedKeys(url),
  };
}
