// The roles and scopes that exist, to hold the rules against.
import { existsSync } from "node:fs";
import type { Install, Row } from "../install/install.ts";
import { BASE_CATALOG } from "../install/seed.ts";
import { type LocalState, localDatabase } from "../local/state.ts";
import type { Catalog } from "../worker/functions.ts";

export const CATALOG_SQL = "SELECT 'role' AS kind, name FROM roles UNION ALL SELECT 'scope', name FROM oauth_scopes";

export function catalogFrom(rows: Row[]): Catalog {
  const named = (wanted: string) => rows.filter(({ kind }) => kind === wanted).map(({ name }) => String(name));
  return { roles: named("role"), scopes: named("scope") };
}

export async function readCatalog({ query }: Pick<Install, "query">): Promise<Catalog> {
  return catalogFrom(await query(CATALOG_SQL));
}

/** Where there is no state yet, what a new one would hold. */
export async function localCatalog(state: LocalState): Promise<Catalog> {
  if (!existsSync(state.folder)) return BASE_CATALOG;
  return readCatalog({ query: localDatabase(state) }).catch(() => BASE_CATALOG);
}
