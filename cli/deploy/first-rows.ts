// The rows of a new install: roles, the scope, two clients and a superuser.
import type { Install } from "../install.ts";
import { seedSql } from "../seed.ts";
import { newClient } from "../worker-functions.ts";
import { readUnshown, saveUnshown } from "./unshown.ts";

const CLIENTS = { frontend: "user", admin: "admin" } as const;

/** The rows are written together and the last superuser cannot be deleted, so one admin proves them all. */
export async function hasFirstRows(install: Install): Promise<boolean> {
  const tables = await install.query("SELECT name FROM sqlite_master WHERE name = 'admins'");
  return tables.length > 0 && (await install.query("SELECT 1 FROM admins LIMIT 1")).length > 0;
}

export async function writeFirstRows(install: Install, superuserSql: string): Promise<void> {
  const { clients } = readUnshown(install.project);
  for (const [id, signsIn] of Object.entries(CLIENTS)) clients[id] ??= await newClient(id, signsIn);
  saveUnshown(install.project, { clients });
  await install.execute([seedSql("base"), ...Object.values(clients).map(({ sql }) => sql), superuserSql].join("\n"));
}
