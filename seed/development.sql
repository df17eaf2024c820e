-- Development accounts and clients. Their passwords are public: never load this in production.
-- Safe to run again. Needs base.sql.

-- test@dotkernel.com / dotkernel
INSERT OR IGNORE INTO users (id, identity, identity_key, password_hash, status, created_at, updated_at)
VALUES ('66b8ec04-0a7a-4f9b-83b3-7d82d6340e7a', 'test@dotkernel.com', 'test@dotkernel.com',
  '$argon2id$v=19$m=19456,t=2,p=1$I+0j2YDlgp/IT5rEX2G4LA$RRTf029OhjWhTmbIukaU+NvQav7EuJoN9J2w+uykdts',
  'active', unixepoch(), unixepoch());
INSERT OR IGNORE INTO user_roles (owner_id, role)
SELECT users.id, roles.name FROM users, roles
WHERE users.id = '66b8ec04-0a7a-4f9b-83b3-7d82d6340e7a' AND roles.name IN ('user', 'guest');

-- admin / dotadmin
INSERT OR IGNORE INTO admins (id, identity, identity_key, password_hash, status, created_at, updated_at)
VALUES ('36b85baa-a57a-4bc7-919d-b22c7c09b6ae', 'admin', 'admin',
  '$argon2id$v=19$m=19456,t=2,p=1$7XA21cg5iopwfwngSBZaOQ$CecBur6y4VLLGr6eJcyQYGpJVWJ2XEZU8yX1fylh1wg',
  'active', unixepoch(), unixepoch());
INSERT OR IGNORE INTO admin_roles (owner_id, role)
SELECT admins.id, roles.name FROM admins, roles
WHERE admins.id = '36b85baa-a57a-4bc7-919d-b22c7c09b6ae' AND roles.name IN ('superuser', 'admin');

-- frontend / frontend and admin / admin
INSERT OR IGNORE INTO oauth_clients (id, uid, secret_hash, signs_in, created_at, updated_at) VALUES
  ('frontend', '234e3831-8f81-4293-9ab5-3a750c355b6e',
    '$argon2id$v=19$m=19456,t=2,p=1$G/y4ndMO+GFq+/JZCp3Z5A$ZydyovrpYnGVaYWlQTWZnA3JW9iGKqXi9vUmqgvQSTs',
    'user', unixepoch(), unixepoch()),
  ('admin', 'f71022ee-89da-4df4-a2fb-02f972dd7c45',
    '$argon2id$v=19$m=19456,t=2,p=1$pOCEVJpgXiRN6X6STCS/3w$pheE4EbzO/JFAtpVhMQnBf3rdunRxnCHnezuXwT9MCU',
    'admin', unixepoch(), unixepoch());
INSERT OR IGNORE INTO client_scopes (owner_id, scope, is_default) VALUES
  ('frontend', 'api', 1),
  ('admin', 'api', 1);
