// D1 and KV, out of one release and into today's schema.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/miniflare-workers.js";

const MIGRATIONS = readdirSync(join(ROOT, "migrations")).toSorted();

export async function dump(edge) {
  const kv = (await edge.kvEntries()).map(({ name, value }) => ({ name, value }));
  return { migrations: MIGRATIONS.length, tables: await edge.tables(), kv };
}

/** Fills the schema that the release had, and then applies the later migrations. */
export async function restore(edge, { migrations, tables, kv }) {
  for (const name of MIGRATIONS.slice(0, migrations)) await edge.sqlFile(join("migrations", name));
  await edge.sql("DELETE FROM token_horizon");
  for (const [table, rows] of Object.entries(tables).filter(
    ([name, rows]) => name !== "sqlite_sequence" && rows.length > 0,
  )) {
    // This leaves out generated columns, which take no value.
    const columns = (await edge.sql(`PRAGMA table_info(${table})`)).map(({ name }) => name);
    const values = columns.map((column) => `value ->> '${column}'`);
    await edge.sql(`INSERT INTO ${table} (${columns}) SELECT ${values} FROM json_each(?1)`, JSON.stringify(rows));
  }
  await edge.kvPut(kv);
  for (const name of MIGRATIONS.slice(migrations)) await edge.sqlFile(join("migrations", name));
}
