// Local D1, KV and keys, laid out as `wrangler dev` expects them.
import { mkdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Row } from "../install/install.ts";
import { seedSql } from "../install/seed.ts";
import { type Project, migrationsOf } from "../project/config.ts";
import { CliError, messageOf } from "../terminal/errors.ts";
import { COMPATIBILITY_DATE, postToRuntime, releaseRuntimes } from "./runtime.ts";
import { addMissingSecrets } from "./vars-file.ts";

export interface LocalState {
  project: Project;
  folder: string;
  varsFile: string;
}

export function localState(project: Project, chosenFolder?: string): LocalState {
  const defaultFolder = join(project.folder, ".wrangler", "state");
  const folder = resolve(chosenFolder ?? defaultFolder);
  // Wrangler looks for the keys beside its configuration; any other state keeps its own.
  return { project, folder, varsFile: join(folder === defaultFolder ? project.folder : folder, ".dev.vars") };
}

export function storageOptions({ project: { database, refreshTokens }, folder }: LocalState) {
  return {
    resourcePersistencePath: join(folder, "v3"),
    d1Databases: { DB: database.preview_database_id ?? database.database_id ?? "DB" },
    kvNamespaces: { REFRESH_TOKENS: refreshTokens.preview_id ?? refreshTokens.id ?? "REFRESH_TOKENS" },
  };
}

const SQL_RUNNER = `
export default {
  async fetch(request, { DB }) {
    try {
      const results = await DB.batch((await request.json()).map((statement) => DB.prepare(statement)));
      return Response.json(results.at(-1).results);
    } catch (error) {
      return new Response(error.message, { status: 400 });
    }
  },
};`;

/** Runs a script as one transaction and gives the rows of its last statement. */
export type RunSql = (sql: string) => Promise<Row[]>;

export function localDatabase(state: LocalState): RunSql {
  const options = {
    ...storageOptions(state),
    modules: true,
    script: SQL_RUNNER,
    compatibilityDate: COMPATIBILITY_DATE,
  };
  return async (sql) => {
    const { unstable_splitSqlQuery: split } = await import("wrangler");
    const answer = await postToRuntime(state.folder, () => options, split(sql));
    if (!answer.ok) throw new CliError(`The database in ${state.folder} failed: ${await answer.text()}`);
    return (await answer.json()) as Row[];
  };
}

/** Keeps the same record as `wrangler d1 migrations apply`. */
async function migrate(project: Project, run: RunSql): Promise<void> {
  const { table, folder, names } = migrationsOf(project);
  const applied = await run(`
    CREATE TABLE IF NOT EXISTS ${table} (
      id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL);
    SELECT name FROM ${table}`);
  for (const name of names.filter((candidate) => !applied.some((row) => row.name === candidate))) {
    const record = `INSERT INTO ${table} (name) VALUES ('${name.replaceAll("'", "''")}');`;
    await run(`${record}\n${readFileSync(join(folder, name), "utf8")}`);
  }
}

export function prepareFiles(state: LocalState): void {
  try {
    mkdirSync(state.folder, { recursive: true });
    addMissingSecrets(state.varsFile);
  } catch (error) {
    throw error instanceof CliError
      ? error
      : new CliError(`Cannot keep the state in ${state.folder}: ${messageOf(error)}`);
  }
}

export async function prepareDatabase(project: Project, run: RunSql): Promise<void> {
  await migrate(project, run);
  // The last superuser cannot be deleted, so only a new database has no admin.
  const admins = await run("SELECT 1 FROM admins LIMIT 1");
  if (admins.length === 0) await run(seedSql("base") + seedSql("development"));
}

/** Creates whatever is missing and applies new migrations. */
export async function prepareState(state: LocalState): Promise<void> {
  prepareFiles(state);
  await prepareDatabase(state.project, localDatabase(state)).finally(releaseRuntimes);
}
