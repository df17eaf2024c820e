// D1 and KV are found by name, so a run that stopped half-way picks up what it created.
import { type Project, addToConfig } from "../project/config.ts";
import { wrangler, wranglerList } from "../remote/wrangler.ts";
import { CliError } from "../terminal/errors.ts";
import { printNote } from "../terminal/output.ts";

export async function databaseExists(project: Project): Promise<boolean> {
  const { database_id: id, database_name: name } = project.database;
  if (id) return true;
  const databases = await wranglerList<{ name: string }>(project, ["d1", "list", "--json"]);
  return databases.some((database) => database.name === name);
}

export async function createDatabase(project: Project): Promise<void> {
  const { database_name: name = "", jurisdiction } = project.database;
  printNote(`Creating the D1 database ${name}`);
  const place = jurisdiction ? ["--jurisdiction", jurisdiction] : [];
  await wrangler(project, ["d1", "create", name, "--update-config=false", ...place]);
}

/** The name that plain `wrangler deploy` would give it. */
export const namespaceTitle = (project: Project) => `${project.name}-refresh-tokens`;

async function findNamespace(project: Project): Promise<string | undefined> {
  const namespaces = await wranglerList<{ id: string; title: string }>(project, ["kv", "namespace", "list"]);
  return namespaces.find(({ title }) => title === namespaceTitle(project))?.id;
}

/** Wrangler can create the namespace during an upload, but cannot find it again if that upload fails. */
export async function bindNamespace(project: Project): Promise<Project> {
  if (project.refreshTokens.id) return project;
  let id = await findNamespace(project);
  if (!id) {
    printNote(`Creating the KV namespace ${namespaceTitle(project)}`);
    const output = await wrangler(project, [
      "kv",
      "namespace",
      "create",
      namespaceTitle(project),
      "--update-config=false",
    ]);
    id = /\bid"?\s*[=:]\s*"(\w+)"/.exec(output)?.[1];
  }
  if (!id) throw new CliError("wrangler did not print the id of the new KV namespace.");
  return addToConfig(project, {
    after: /^[ \t]*binding\s*=\s*["']REFRESH_TOKENS["'].*/m,
    key: "id",
    value: id,
    section: "the KV binding REFRESH_TOKENS",
    read: (changed) => changed.refreshTokens.id,
  });
}
