-- Sign-in from a browser.

-- The two lists are space-separated. A public client has a secret_hash that no secret matches.
ALTER TABLE oauth_clients ADD COLUMN name TEXT;
ALTER TABLE oauth_clients ADD COLUMN redirect_uris TEXT NOT NULL DEFAULT '';
ALTER TABLE oauth_clients ADD COLUMN post_logout_redirect_uris TEXT NOT NULL DEFAULT '';
ALTER TABLE oauth_clients ADD COLUMN public INTEGER NOT NULL DEFAULT 0 CHECK (public IN (0, 1));
ALTER TABLE oauth_clients ADD COLUMN password_grant INTEGER NOT NULL DEFAULT 1 CHECK (password_grant IN (0, 1));

-- A browser session is a row of login_sessions with the client_id _browser and no refresh token.
-- These two columns are set on the sessions that apps start through it, which end with it.
ALTER TABLE login_sessions ADD COLUMN browser_session_id TEXT;
ALTER TABLE login_sessions ADD COLUMN authenticated_at INTEGER;
CREATE INDEX login_sessions_by_browser ON login_sessions (browser_session_id) WHERE browser_session_id IS NOT NULL;

-- hash is the SHA-256 of the code. Setting session_id, to the login session that it made, spends it.
CREATE TABLE authorization_codes (
  hash TEXT NOT NULL PRIMARY KEY,
  browser_session_id TEXT NOT NULL,
  client_id TEXT NOT NULL,
  redirect_uri TEXT NOT NULL,
  names_redirect_uri INTEGER NOT NULL CHECK (names_redirect_uri IN (0, 1)),
  scope TEXT NOT NULL,
  challenge TEXT,
  nonce TEXT,
  log_position INTEGER NOT NULL,
  session_id TEXT,
  expires_at INTEGER NOT NULL
);
CREATE INDEX authorization_codes_by_expiry ON authorization_codes (expires_at);
