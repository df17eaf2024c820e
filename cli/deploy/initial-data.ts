// The rows of a new install: roles, the scope, two clients and a superuser.
import type { Install } from "../install/install.ts";
import { seedSql } from "../install/seed.ts";
import { CATALOG_SQL, catalogFrom } from "../review/catalog.ts";
import { messageOf } from "../terminal/errors.ts";
import { type Catalog, newClient } from "../worker/functions.ts";
import { readPendingSecrets, savePendingSecrets } from "./pending-secrets.ts";

const CLIENTS = { frontend: "user", admin: "admin" } as const;

/**
 * The roles and scopes, or nothing for a new install. The first rows are written together and the last
 * superuser cannot be deleted, so one admin proves them all.
 */
export async function existingCatalog(install: Install): Promise<Catalog | undefined> {
  try {
    const rows = await install.query(`${CATALOG_SQL} UNION ALL SELECT 'admin', '' WHERE EXISTS (SELECT 1 FROM admins)`);
    return rows.some(({ kind }) => kind === "admin") ? catalogFrom(rows) : undefined;
  } catch (error) {
    if (messageOf(error).includes("no such table")) return undefined;
    throw error;
  }
}

export async function writeInitialData(install: Install, superuserSql: string): Promise<void> {
  const { clients } = readPendingSecrets(install.project);
  for (const [id, signsIn] of Object.entries(CLIENTS)) clients[id] ??= await newClient(id, signsIn);
  savePendingSecrets(install.project, { clients });
  await install.execute([seedSql("base"), ...Object.values(clients).map(({ sql }) => sql), superuserSql].join("\n"));
}
