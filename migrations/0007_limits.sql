-- Limits on what one caller can cause.

-- The table is always empty, so it can be made anew with two more rules.
DROP TABLE broken_rules;
CREATE TABLE broken_rules (
  rule TEXT NOT NULL,
  CONSTRAINT superuser_remains CHECK (rule <> 'superuser_remains'),
  CONSTRAINT row_unchanged CHECK (rule <> 'row_unchanged'),
  CONSTRAINT within_limit CHECK (rule <> 'within_limit'),
  CONSTRAINT mail_remains CHECK (rule <> 'mail_remains')
);

-- How many mails the site, a network or an account has caused on the UTC day that ends at expires_at.
CREATE TABLE daily_mail_counts (
  expires_at INTEGER NOT NULL,
  sender TEXT NOT NULL,
  count INTEGER NOT NULL,
  PRIMARY KEY (expires_at, sender)
) WITHOUT ROWID;

-- Lets a request whose mail was lost be found again.
ALTER TABLE mail_requests ADD COLUMN id TEXT;

-- Set by a rotation, and cleared when the new secret first authenticates.
ALTER TABLE oauth_clients ADD COLUMN secret_unused INTEGER NOT NULL DEFAULT 0;

-- The id of the first browser session that apps of this account signed in through in one browser. It stays
-- the same for those apps, and for later sessions of that browser, however often it signs in again.
ALTER TABLE login_sessions ADD COLUMN browser_key TEXT;
CREATE INDEX login_sessions_by_browser_key ON login_sessions (browser_key) WHERE browser_key IS NOT NULL;

CREATE INDEX oauth_clients_by_network ON oauth_clients (registered_from, expires_at) WHERE registered_from IS NOT NULL;
CREATE INDEX authorization_codes_by_browser ON authorization_codes (browser_session_id, expires_at);
