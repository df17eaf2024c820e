// Tries the public passwords on the stored hashes. Signing in instead would count toward the real
// admin's throttle, and would miss a password behind a client whose secret was changed.
import { argon2Verify, bcryptVerify } from "hash-wasm";
import type { Install } from "../install/install.ts";
import { DEVELOPMENT } from "../install/seed.ts";
import { type Finding, finding } from "./finding.ts";

const { user, admin, userClient, adminClient } = DEVELOPMENT;
const CLIENTS = `FROM oauth_clients WHERE id IN ('${userClient.name}', '${adminClient.name}') AND NOT revoked`;
const HASHES = `
  SELECT 'user' AS kind, identity_key AS name, password_hash AS hash FROM users
    WHERE identity_key = '${user.name}' AND status = 'active'
  UNION ALL SELECT 'admin', identity_key, password_hash FROM admins
    WHERE identity_key = '${admin.name}' AND status = 'active'
  UNION ALL SELECT 'client', id, secret_hash ${CLIENTS}
  UNION ALL SELECT 'client', id, previous_secret_hash ${CLIENTS} AND previous_secret_expires_at > unixepoch()`;

async function matches(password: string, hash: string): Promise<boolean> {
  if (hash.startsWith("$argon2")) return argon2Verify({ password, hash });
  // Any other form is the fast hash of a generated secret.
  return hash.startsWith("$2") && bcryptVerify({ password, hash });
}

export async function checkDevelopmentCredentials(install: Install): Promise<Finding> {
  const problems = new Set<string>();
  for (const { kind, name, hash } of await install.query(HASHES)) {
    const candidates = kind === "client" ? [userClient, adminClient] : [user, admin];
    const secret = candidates.find((candidate) => candidate.name === name)?.secret ?? "";
    if (await matches(secret, String(hash))) {
      problems.add(
        `The ${kind} ${name} has its public development ${kind === "client" ? "secret" : "password"}. Change it.`,
      );
    }
  }
  return finding([...problems], "None is valid.");
}
