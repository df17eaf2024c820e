import { UsageError } from "../terminal/errors.ts";
import { readSecret } from "../terminal/secret-input.ts";
import { superuserSql } from "../worker/functions.ts";
import { DEVELOPMENT } from "./seed.ts";

/** Asks for a password, and gives the SQL that makes `identity` a superuser with it. */
export async function askSuperuserSql(identity: string, { deployed }: { deployed: boolean }): Promise<string> {
  const label = `New password for the superuser ${identity}`;
  const password = await readSecret({ label, env: "EDGE_AUTH_PASSWORD", confirm: true });
  if (deployed && Object.values(DEVELOPMENT).some(({ secret }) => secret === password)) {
    throw new UsageError("That is a development password, and it is public. Choose another.");
  }
  return superuserSql(identity, password);
}
