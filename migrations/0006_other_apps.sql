-- The apps of other people.

-- Such a client signs in users, yet its signs_in is NULL, so that an older Worker takes no passwords
-- from it. registration is metadata or dynamic if nobody registered it by hand. That kind is pruned
-- after expires_at, unless someone has allowed it or an admin has revoked it.
ALTER TABLE oauth_clients ADD COLUMN third_party INTEGER NOT NULL DEFAULT 0 CHECK (third_party IN (0, 1));
ALTER TABLE oauth_clients ADD COLUMN registration TEXT;
ALTER TABLE oauth_clients ADD COLUMN registered_from TEXT;
ALTER TABLE oauth_clients ADD COLUMN expires_at INTEGER;
CREATE INDEX oauth_clients_by_expiry ON oauth_clients (expires_at) WHERE expires_at IS NOT NULL;

-- resource is the path of an entry of RESOURCES.
ALTER TABLE login_sessions ADD COLUMN resource TEXT;
ALTER TABLE authorization_codes ADD COLUMN resource TEXT;

-- receiver is the host that the page said would get the code.
CREATE TABLE consents (
  user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
  client_id TEXT NOT NULL REFERENCES oauth_clients (id) ON DELETE CASCADE,
  resource TEXT NOT NULL,
  receiver TEXT NOT NULL,
  scope TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  PRIMARY KEY (user_id, client_id, resource, receiver)
);
CREATE INDEX consents_by_client ON consents (client_id);
