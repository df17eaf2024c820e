-- Sign-up, reset and second factors.

-- email_key and proven_address are spelt as identity_key is. The second is the address at which a
-- link was last opened. An empty email is none.
ALTER TABLE users ADD COLUMN email TEXT;
ALTER TABLE users ADD COLUMN email_key TEXT;
ALTER TABLE users ADD COLUMN proven_address TEXT;
CREATE INDEX users_by_email ON users (email_key) WHERE email_key IS NOT NULL;
ALTER TABLE admins ADD COLUMN email TEXT;
ALTER TABLE admins ADD COLUMN email_key TEXT;
ALTER TABLE admins ADD COLUMN proven_address TEXT;
CREATE INDEX admins_by_email ON admins (email_key) WHERE email_key IS NOT NULL;

-- methods holds the values of RFC 8176, space-separated. NULL is a password alone.
ALTER TABLE login_sessions ADD COLUMN methods TEXT;
ALTER TABLE login_sessions ADD COLUMN device TEXT;

-- type           id                  secret            counter
-- totp           made of the owner   the sealed seed   the last time step that was used
-- pending_totp   the same            the same
-- passkey        its credential id   its public JWK    its signature counter
-- recovery_code  its hash
CREATE TABLE factors (
  id TEXT NOT NULL PRIMARY KEY,
  user_id TEXT REFERENCES users (id) ON DELETE CASCADE,
  admin_id TEXT REFERENCES admins (id) ON DELETE CASCADE,
  type TEXT NOT NULL,
  secret TEXT NOT NULL,
  name TEXT NOT NULL,
  counter INTEGER NOT NULL,
  -- A passkey that has verified its user beside other proof, and so may sign in alone.
  verifies_user INTEGER NOT NULL DEFAULT 0,
  created_at INTEGER NOT NULL,
  used_at INTEGER,
  expires_at INTEGER,
  CHECK ((user_id IS NULL) <> (admin_id IS NULL))
);
CREATE INDEX factors_by_user ON factors (user_id, type) WHERE user_id IS NOT NULL;
CREATE INDEX factors_by_admin ON factors (admin_id, type) WHERE admin_id IS NOT NULL;
CREATE INDEX factors_by_expiry ON factors (expires_at) WHERE expires_at IS NOT NULL;

-- The passkey challenges that were answered, until they would have expired.
CREATE TABLE spent_challenges (
  hash TEXT NOT NULL PRIMARY KEY,
  expires_at INTEGER NOT NULL
);
CREATE INDEX spent_challenges_by_expiry ON spent_challenges (expires_at);

-- hash is the SHA-256 of the token. owner is the account as the audit trail names it, or empty for a
-- sign-up. credential is the SHA-256 of its password hash, so that a new password outdates the link.
CREATE TABLE mail_links (
  hash TEXT NOT NULL PRIMARY KEY,
  purpose TEXT NOT NULL,
  address TEXT NOT NULL,
  address_key TEXT NOT NULL,
  owner TEXT NOT NULL,
  credential TEXT NOT NULL,
  return_to TEXT,
  expires_at INTEGER NOT NULL
);
CREATE INDEX mail_links_by_owner ON mail_links (owner, address_key);
CREATE INDEX mail_links_by_expiry ON mail_links (expires_at);

-- One row for each request for a link. recipient is a keyed hash.
CREATE TABLE mail_requests (
  recipient TEXT NOT NULL,
  network TEXT NOT NULL,
  expires_at INTEGER NOT NULL
);
CREATE INDEX mail_requests_by_recipient ON mail_requests (recipient, expires_at);
CREATE INDEX mail_requests_by_network ON mail_requests (network, expires_at);
CREATE INDEX mail_requests_by_expiry ON mail_requests (expires_at);
