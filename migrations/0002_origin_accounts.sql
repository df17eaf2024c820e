-- For an origin that owns its accounts and keeps these in step.

-- The SHA-256 of the password hash that was last received, in base64url. That hash is then known
-- again after password_hash has been replaced here.
ALTER TABLE users ADD COLUMN received_digest TEXT;
ALTER TABLE admins ADD COLUMN received_digest TEXT;

ALTER TABLE oauth_clients ADD COLUMN manage_admins INTEGER NOT NULL DEFAULT 0 CHECK (manage_admins IN (0, 1));
