-- The public client of the demo page that edge-auth dev serves. Never load this in production.
-- Safe to run again. Needs base.sql.

INSERT OR IGNORE INTO oauth_clients (id, uid, name, secret_hash, public, password_grant, signs_in,
  redirect_uris, post_logout_redirect_uris, created_at, updated_at)
VALUES ('edge-auth-demo', '5d1c7f0e-6a43-4b8e-9c27-0f3e8a61d4b2', 'the demo app',
  '$sha256$AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA', 1, 0, 'user',
  'http://127.0.0.1/public/demo http://localhost/public/demo',
  'http://127.0.0.1/public/demo http://localhost/public/demo', unixepoch(), unixepoch());
INSERT OR IGNORE INTO client_scopes (owner_id, scope, is_default)
SELECT clients.id, scopes.name, 1 FROM oauth_clients clients, oauth_scopes scopes
WHERE clients.uid = '5d1c7f0e-6a43-4b8e-9c27-0f3e8a61d4b2' AND scopes.name = 'api';
