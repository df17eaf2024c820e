-- What every install needs. Safe to run again.
INSERT OR IGNORE INTO roles (name, kind, description) VALUES
  ('superuser', 'admin', 'Manages admins, clients, roles and scopes. Includes admin.'),
  ('admin', 'admin', 'Manages users.'),
  ('user', 'user', 'A signed-in user.'),
  ('guest', 'user', 'In ROUTES: everyone.');

INSERT OR IGNORE INTO oauth_scopes (name, description) VALUES ('api', 'Use the API.');
