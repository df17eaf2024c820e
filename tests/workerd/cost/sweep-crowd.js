// Other people's rows, enough of them that a statement which scans a table shows in its rows read.
import { USER } from "../../support/client.js";
import { withNumbers } from "../../support/fixtures.js";

export const CROWD = 3000;
export const identityOf = (n) => `user${n}@example.test`;

const idOf = (n) => `printf('00000000-0000-4000-8000-%012d', ${n})`;
const ID = idOf("n");
const NAME = "'user' || n || '@example.test'";
const NETWORK = "'10.0.' || (n / 256) || '.' || (n % 256)";
const [NOW, SOON] = ["unixepoch()", "unixepoch() + 86400"];
const HASH = `(SELECT password_hash FROM users WHERE identity = '${USER.username}')`;

const ACCOUNT = {
  id: ID,
  identity: NAME,
  identity_key: NAME,
  email: NAME,
  email_key: NAME,
  password_hash: HASH,
  status: "'active'",
  created_at: NOW,
  updated_at: NOW,
};
const SESSION = {
  id: "'session-' || n",
  account_kind: "'user'",
  account_id: ID,
  client_id: "'frontend'",
  scope: "'api'",
  log_position: 0,
  generation: 0,
  token_hash: "''",
  salt: "''",
  refreshed_at_ms: `${NOW} * 1000 - 60000`,
  expires_at: SOON,
  address: NETWORK,
  created_at: `${NOW} - 3600`,
};
const ROWS = {
  users: ACCOUNT,
  admins: ACCOUNT,
  user_roles: { owner_id: ID, role: "'user'" },
  login_sessions: { ...SESSION, browser_session_id: "'browser-' || n" },
  oauth_clients: {
    id: "'waiting-' || n",
    uid: ID,
    secret_hash: "''",
    public: 1,
    third_party: 1,
    registration: "'dynamic'",
    registered_from: NETWORK,
    expires_at: SOON,
    created_at: NOW,
    updated_at: NOW,
  },
  consents: {
    user_id: ID,
    client_id: "'waiting-' || n",
    resource: "'/mcp'",
    receiver: "'app.test'",
    scope: "'api'",
    created_at: NOW,
  },
  authorization_codes: {
    hash: "n",
    browser_session_id: "'browser-' || n",
    client_id: "'frontend'",
    redirect_uri: "''",
    names_redirect_uri: 0,
    scope: "'api'",
    log_position: 0,
    expires_at: SOON,
  },
  factors: { id: "n", admin_id: ID, type: "'passkey'", secret: "''", name: "''", counter: 0, created_at: NOW },
  spent_challenges: { hash: "n", expires_at: SOON },
  mail_links: {
    hash: "n",
    purpose: "'reset'",
    address: NAME,
    address_key: NAME,
    owner: `'user:' || ${ID}`,
    credential: "''",
    expires_at: SOON,
  },
  mail_requests: { recipient: NAME, network: NETWORK, expires_at: SOON },
  sign_in_attempts: { id: "n", subject: `'user:' || ${ID}`, network: NETWORK, failed: 1, expires_at: SOON },
  known_networks: { subject: `'user:' || ${ID}`, network: NETWORK, expires_at: SOON },
  audit_events: { at: NOW, action: "'sign_in_failed'", target: `'user:' || ${ID}`, address: NETWORK },
};

const insert = (edge, table, row, count) =>
  edge.sql(
    `${withNumbers(count)} INSERT INTO ${table} (${Object.keys(row)}) SELECT ${Object.values(row)} FROM numbers`,
  );

/** Users 1 to `CROWD` have the seeded user's password. */
export async function addCrowd(edge) {
  for (const [table, row] of Object.entries(ROWS)) await insert(edge, table, row, CROWD);
}

export const addSessions = (edge, user, count) =>
  insert(edge, "login_sessions", { ...SESSION, id: `'session-${user}-' || n`, account_id: idOf(user) }, count);
