import { deploymentProblems } from "../deploy/preflight.ts";
import { Unreachable, get } from "../http.ts";
import type { Install } from "../install.ts";
import { type Settings, migrationsOf } from "../project.ts";
import { settingProblems } from "../worker-functions.ts";

/** `unknown` is for what cannot be told from here; it does not fail the run. */
export interface Finding {
  status: "ok" | "unknown" | "problem";
  messages: string[];
}

export function finding(problems: string[], otherwise: string): Finding {
  return problems.length > 0 ? { status: "problem", messages: problems } : { status: "ok", messages: [otherwise] };
}

export const unknown = (message: string): Finding => ({ status: "unknown", messages: [message] });

export async function checkSettings({ project }: Install, settings: Settings): Promise<Finding> {
  const problems = [...(await settingProblems(settings, project.config.services)), ...deploymentProblems(project)];
  return finding(problems, "All are valid.");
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

export async function checkHealth({ url }: Install): Promise<Finding> {
  if (!url)
    return finding(['ISSUER is not set, so the address is unknown. Run "edge-auth deploy", or give --url.'], "");
  const answer = await get(url, "/security/health");
  const health = (await answer.json().catch(() => undefined)) as { status?: string; checks?: object } | undefined;
  if (answer.ok && health?.status === "ok") return finding([], `${url} can serve.`);
  const failing = Object.entries(health?.checks ?? {}).flatMap(([name, state]) => (state === "ok" ? [] : name));
  const cause =
    failing.length > 0 ? `Failing: ${failing.join(", ")}.` : "If this is the Worker, its log has the cause.";
  return finding([`${answer.url} answered ${answer.status}. ${cause}`], "");
}

/** What anyone could send to the origin's own address. */
const FORGED = { "X-Auth-Kind": "user", "X-Auth-Identity": "edge-auth-doctor", "X-Auth-Roles": "user" };

export async function checkOrigin(origin: string | undefined, path: string): Promise<Finding> {
  if (!origin)
    return unknown("There is no ORIGIN_URL to try. An origin on a service binding needs workers_dev = false.");
  let answer;
  try {
    answer = await get(origin, path, FORGED);
  } catch (error) {
    if (error instanceof Unreachable)
      return unknown(`${error.message}. That is right if only the Worker may reach it.`);
    throw error;
  }
  await answer.body?.cancel();
  const said = `${answer.url} answered ${answer.status} to a request that bypassed the Worker`;
  if (answer.status === 401 || answer.status === 403) return finding([], `${said}.`);
  if (answer.ok) return finding([`${said}. Make it verify X-Auth-Assertion on every request.`], "");
  return unknown(`${said}. Name a path that exists with --path.`);
}
