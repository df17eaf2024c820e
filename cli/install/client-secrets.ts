import type { GeneratedClient } from "../worker/functions.ts";
import type { Install } from "./install.ts";

/** The secrets that the database really holds: a client that existed already kept its own. */
export async function storedSecrets(
  install: Install,
  clients: Record<string, GeneratedClient>,
): Promise<Record<string, string>> {
  if (Object.keys(clients).length === 0) return {};
  const ids = Object.keys(clients).map((id) => `'${id.replaceAll("'", "''")}'`);
  const rows = await install.query(`SELECT id, uid FROM oauth_clients WHERE id IN (${ids.join(", ")})`);
  return Object.fromEntries(
    Object.entries(clients)
      // The uid is random, so only the statement that inserted the row contains it.
      .filter(([id, { sql }]) => rows.some((row) => row.id === id && sql.includes(String(row.uid))))
      .map(([id, { secret }]) => [id, secret]),
  );
}
