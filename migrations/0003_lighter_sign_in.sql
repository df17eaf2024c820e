-- A sign-in writes to fewer indexes.

-- The table is its own index by subject, and only failures are indexed by expiry.
-- The first release prunes by rowid, so a column has that name.
CREATE TABLE attempts_by_subject (
  id TEXT NOT NULL,
  subject TEXT NOT NULL,
  network TEXT NOT NULL,
  failed INTEGER NOT NULL CHECK (failed IN (0, 1)),
  expires_at INTEGER NOT NULL,
  rowid TEXT AS (id),
  PRIMARY KEY (subject, id)
) WITHOUT ROWID;
INSERT INTO attempts_by_subject (id, subject, network, failed, expires_at)
  SELECT id, subject, network, failed, expires_at FROM sign_in_attempts;
DROP TABLE sign_in_attempts;
ALTER TABLE attempts_by_subject RENAME TO sign_in_attempts;
CREATE INDEX sign_in_attempts_by_expiry ON sign_in_attempts (expires_at) WHERE failed;

-- Most events are sign-ins, so the index by time finds those as quickly.
DROP INDEX audit_events_by_action;
CREATE INDEX audit_events_by_action ON audit_events (action, at) WHERE action <> 'sign_in';

-- What an account did to itself is found through the index by target.
DROP INDEX audit_events_by_actor;
CREATE INDEX audit_events_by_actor ON audit_events (actor, at) WHERE actor IS NOT target;
