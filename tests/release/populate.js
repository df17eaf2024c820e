// Accounts, clients and tokens, as a site has them that changed nothing in what `init` wrote.
import bcrypt from "bcryptjs";
import { argon2i } from "hash-wasm";
import { ADMIN, bodyOf, FRONTEND, USER } from "../support/client.js";
import { Management } from "../support/management.js";

const TEN_YEARS = "P10Y";
export const SETTINGS = {
  ACCESS_TOKEN_TTL: TEN_YEARS,
  REFRESH_TOKEN_TTL: TEN_YEARS,
  REFRESH_GRACE: "0",
  TOKEN_SECRET: "public: it seals the refresh tokens of this fixture only",
};

async function importRows(api) {
  const argon2 = {
    salt: "a salt for a test",
    memorySize: 4096,
    iterations: 3,
    parallelism: 1,
    hashLength: 32,
    outputType: "encoded",
  };
  const php = (password) => bcrypt.hashSync(password, 4).replace(/^\$2.\$/, "$2y$");
  const id = "11111111-2222-4333-8444-555555555555";
  const imported = {
    users: [
      { id, identity: "bcrypt@example.com", password_hash: php("sześć!"), created_at: 1_600_000_000 },
      { identity: "argon2i@example.com", password_hash: await argon2i({ ...argon2, password: "an old password" }) },
      { identity: "rehashed@example.com", password_hash: php("an old password") },
    ],
    admins: [{ identity: "imported-admin", password_hash: php("an old password") }],
    clients: [{ id: "legacy", secret_hash: php("legacy secret") }],
  };
  bodyOf(await api.send("POST", "import", imported));
  const user = (username, password = "an old password") => ({ ...FRONTEND, username, password });
  const logins = [
    user("bcrypt@example.com", "sześć!"),
    user("argon2i@example.com"),
    user("rehashed@example.com"),
    { ...ADMIN, username: "imported-admin", password: "an old password" },
    { ...USER, client_id: "legacy", client_secret: "legacy secret" },
  ];
  return { imported, logins };
}

/** Gives what the people and programs then hold. */
export async function populate(edge) {
  const api = await Management.signIn(edge);
  await api.create("roles", { name: "editor", kind: "user", description: "Édite." });
  await api.create("roles", { name: "service", kind: "client" });
  await api.create("scopes", { name: "reports" });
  const { imported, logins } = await importRows(api);
  const composed = await api.newUser({
    identity: "Zoë.Żółć@例え.jp",
    password: "caf\u00e9 au lait",
    roles: ["user", "editor"],
  });
  const decomposed = await api.newUser({ identity: "Straße", password: "cafe\u0301 au lait" });
  const [changed, deactivated, deleted] = [await api.newUser(), await api.newUser(), await api.newUser()];
  const pending = await api.newUser({ status: "pending" });
  const machine = await api.newClient({
    client_credentials: true,
    introspect: true,
    manage_users: true,
    roles: ["service"],
    scopes: ["api", "reports"],
  });
  const [chosen, withdrawn] = [
    await api.newClient({ signs_in: "user", secret: "pässword" }),
    await api.newClient({ signs_in: "user" }),
  ];
  const rotated = bodyOf(await api.send("POST", `${chosen.path}/secret`, { overlap: 365 * 86_400 }));

  const session = async (login) => ({
    client: { client_id: login.client_id, client_secret: login.client_secret },
    ...(await edge.signIn(login)),
  });
  const live = {
    user: await session(USER),
    admin: await session(ADMIN),
    nonAscii: await session(composed.credentials),
    rehashed: await session(logins[2]),
  };
  const spent = await session(USER);
  live.refreshed = { ...spent, ...(await edge.refresh(spent.refresh_token)) };
  const revoked = {
    loggedOut: await session(USER),
    passwordChanged: await session(changed.credentials),
    deactivated: await session(deactivated.credentials),
    deleted: await session(deleted.credentials),
  };
  const ofRevokedClient = await session({ ...USER, ...withdrawn.credentials });
  await edge.logout(revoked.loggedOut.access_token);
  await api.patch(changed.path, { password: "the changed password" });
  await api.patch(deactivated.path, { status: "inactive" });
  await api.delete(deleted.path);
  await api.patch(withdrawn.path, { revoked: true });
  await edge.trySignIn({ password: "a wrong password" });

  logins.push(USER, ADMIN, composed.credentials, decomposed.credentials);
  logins.push(
    { ...changed.credentials, password: "the changed password" },
    { ...USER, client_id: chosen.id, client_secret: rotated.secret },
  );
  const refusedLogins = [changed, deactivated, deleted, pending].map(({ credentials }) => credentials);
  const machineToken = await edge.machineToken(machine.credentials);
  return {
    imported,
    logins,
    refusedLogins,
    machine: machine.credentials,
    machineToken,
    live,
    spent,
    revoked,
    ofRevokedClient,
  };
}
