-- Times are Unix seconds unless the name ends in _ms.

-- The (name, kind) key lets each link table prove that its roles are of its own kind.
CREATE TABLE roles (
  name TEXT NOT NULL PRIMARY KEY,
  kind TEXT NOT NULL CHECK (kind IN ('user', 'admin', 'client')),
  description TEXT NOT NULL DEFAULT '',
  UNIQUE (name, kind)
);

CREATE TABLE oauth_scopes (
  name TEXT NOT NULL PRIMARY KEY,
  description TEXT NOT NULL DEFAULT ''
);

-- identity_key is the identity trimmed, case-folded and in NFC. import_digest is a hash of the
-- imported row, so that a repeated import recognises it after the password was rehashed.
CREATE TABLE users (
  id TEXT NOT NULL PRIMARY KEY,
  identity TEXT NOT NULL,
  identity_key TEXT NOT NULL UNIQUE,
  password_hash TEXT NOT NULL,
  status TEXT NOT NULL CHECK (status IN ('active', 'pending', 'inactive')),
  import_digest TEXT,
  created_at INTEGER NOT NULL,
  updated_at INTEGER NOT NULL
);

CREATE TABLE admins (
  id TEXT NOT NULL PRIMARY KEY,
  identity TEXT NOT NULL,
  identity_key TEXT NOT NULL UNIQUE,
  password_hash TEXT NOT NULL,
  status TEXT NOT NULL CHECK (status IN ('active', 'pending', 'inactive')),
  import_digest TEXT,
  created_at INTEGER NOT NULL,
  updated_at INTEGER NOT NULL
);

-- signs_in names the table that the password grant reads. NULL means no password grant.
-- Login sessions whose log_position is below session_floor are dead, which ends any number of
-- them in one write.
CREATE TABLE oauth_clients (
  id TEXT NOT NULL PRIMARY KEY,
  uid TEXT NOT NULL,
  secret_hash TEXT NOT NULL,
  previous_secret_hash TEXT,
  previous_secret_expires_at INTEGER,
  signs_in TEXT CHECK (signs_in IN ('user', 'admin')),
  client_credentials INTEGER NOT NULL DEFAULT 0 CHECK (client_credentials IN (0, 1)),
  introspect INTEGER NOT NULL DEFAULT 0 CHECK (introspect IN (0, 1)),
  manage_users INTEGER NOT NULL DEFAULT 0 CHECK (manage_users IN (0, 1)),
  revoked INTEGER NOT NULL DEFAULT 0 CHECK (revoked IN (0, 1)),
  session_floor INTEGER NOT NULL DEFAULT 0,
  import_digest TEXT,
  created_at INTEGER NOT NULL,
  updated_at INTEGER NOT NULL
);

CREATE TABLE user_roles (
  owner_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
  role TEXT NOT NULL,
  kind TEXT NOT NULL DEFAULT 'user' CHECK (kind = 'user'),
  PRIMARY KEY (owner_id, role),
  FOREIGN KEY (role, kind) REFERENCES roles (name, kind)
) WITHOUT ROWID;
CREATE INDEX user_roles_by_role ON user_roles (role, kind);

CREATE TABLE admin_roles (
  owner_id TEXT NOT NULL REFERENCES admins (id) ON DELETE CASCADE,
  role TEXT NOT NULL,
  kind TEXT NOT NULL DEFAULT 'admin' CHECK (kind = 'admin'),
  PRIMARY KEY (owner_id, role),
  FOREIGN KEY (role, kind) REFERENCES roles (name, kind)
) WITHOUT ROWID;
CREATE INDEX admin_roles_by_role ON admin_roles (role, kind);

CREATE TABLE client_roles (
  owner_id TEXT NOT NULL REFERENCES oauth_clients (id) ON DELETE CASCADE,
  role TEXT NOT NULL,
  kind TEXT NOT NULL DEFAULT 'client' CHECK (kind = 'client'),
  PRIMARY KEY (owner_id, role),
  FOREIGN KEY (role, kind) REFERENCES roles (name, kind)
) WITHOUT ROWID;

CREATE TABLE client_scopes (
  owner_id TEXT NOT NULL REFERENCES oauth_clients (id) ON DELETE CASCADE,
  scope TEXT NOT NULL REFERENCES oauth_scopes (name),
  is_default INTEGER NOT NULL CHECK (is_default IN (0, 1)),
  PRIMARY KEY (owner_id, scope)
) WITHOUT ROWID;

-- One row a sign-in. Ending the session deletes it. The row describes the one live refresh token:
-- with the predecessor in hand, generation, salt and the two times rebuild it for a retry.
CREATE TABLE login_sessions (
  id TEXT NOT NULL PRIMARY KEY,
  account_kind TEXT NOT NULL CHECK (account_kind IN ('user', 'admin')),
  account_id TEXT NOT NULL,
  client_id TEXT NOT NULL,
  scope TEXT NOT NULL,
  log_position INTEGER NOT NULL,
  generation INTEGER NOT NULL,
  token_hash TEXT NOT NULL,
  salt TEXT NOT NULL,
  refreshed_at_ms INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  address TEXT NOT NULL,
  created_at INTEGER NOT NULL
);
CREATE INDEX login_sessions_by_account ON login_sessions (account_kind, account_id, id);
CREATE INDEX login_sessions_by_expiry ON login_sessions (expires_at);

-- An entry voids the access tokens of its subject (session:ID, user:ID, admin:ID or client:ID)
-- that were issued at a lower position of this log.
CREATE TABLE revocations (
  position INTEGER PRIMARY KEY,
  subject TEXT NOT NULL,
  expires_at INTEGER NOT NULL
);
CREATE INDEX revocations_by_subject ON revocations (subject, position);
CREATE INDEX revocations_by_expiry ON revocations (expires_at);

-- No access token issued so far outlives this time, whatever ACCESS_TOKEN_TTL was then.
CREATE TABLE token_horizon (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  expires_at INTEGER NOT NULL
);
INSERT INTO token_horizon (id, expires_at) VALUES (1, 0);

-- A row is written before the password is hashed, and is then deleted or marked as failed.
CREATE TABLE sign_in_attempts (
  id TEXT NOT NULL PRIMARY KEY,
  subject TEXT NOT NULL,
  network TEXT NOT NULL,
  failed INTEGER NOT NULL CHECK (failed IN (0, 1)),
  expires_at INTEGER NOT NULL
);
CREATE INDEX sign_in_attempts_by_subject ON sign_in_attempts (subject, expires_at);
CREATE INDEX sign_in_attempts_by_expiry ON sign_in_attempts (expires_at);

-- Where an account has signed in from. The ceiling across addresses does not apply there.
CREATE TABLE known_networks (
  subject TEXT NOT NULL,
  network TEXT NOT NULL,
  expires_at INTEGER NOT NULL,
  PRIMARY KEY (subject, network)
);
CREATE INDEX known_networks_by_expiry ON known_networks (expires_at);

-- Events that anyone can cause share a row (fold_key) and raise its count.
CREATE TABLE audit_events (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  at INTEGER NOT NULL,
  action TEXT NOT NULL,
  actor TEXT,
  target TEXT,
  address TEXT,
  detail TEXT NOT NULL DEFAULT '{}',
  count INTEGER NOT NULL DEFAULT 1,
  fold_key TEXT
);
CREATE UNIQUE INDEX audit_events_by_fold_key ON audit_events (fold_key) WHERE fold_key IS NOT NULL;
CREATE INDEX audit_events_by_time ON audit_events (at);
CREATE INDEX audit_events_by_action ON audit_events (action, at);
CREATE INDEX audit_events_by_actor ON audit_events (actor, at);
CREATE INDEX audit_events_by_target ON audit_events (target, at);

-- Always empty. A batch cannot branch, so a statement that finds a rule broken inserts the name
-- of the rule here, and the failed CHECK rolls the whole batch back.
CREATE TABLE broken_rules (
  rule TEXT NOT NULL,
  CONSTRAINT superuser_remains CHECK (rule <> 'superuser_remains'),
  CONSTRAINT row_unchanged CHECK (rule <> 'row_unchanged')
);
