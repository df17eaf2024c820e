//! SQL for an operator with direct access to the database.

use edge_core::identity::{
    API_SCOPE, AccountKind, SUPERUSER, Subject, identity_key, new_identity, new_name,
};
use edge_core::platform::sql::{self, Statement, sql};
use edge_core::platform::{Clock, Fault};
use edge_core::text::secret::Secret;
use serde_json::{Value, json};

use crate::identity::client_secret::SecretHash;
use crate::identity::password::{self, PasswordHash};
use crate::platform::{Entropy, Hashing};

/// Creates the admin or takes the account back: active, superuser, a new password, and no session,
/// link or second factor. It loses its `email`, by which an intruder could reset it again.
pub fn superuser_sql(
    world: &(impl Clock + Entropy + Hashing),
    identity: &str,
    password: &str,
) -> Result<Value, String> {
    let identity = new_identity(identity).map_err(|problem| format!("The identity {problem}."))?;
    let password =
        password::check_new(password).map_err(|problem| format!("The password {problem}."))?;
    let hash = PasswordHash::new(&password, world).map_err(describe)?;
    let (key, id, now) =
        (identity_key(&identity), world.new_id().map_err(describe)?.to_string(), world.now());
    let admin = "FROM admins WHERE identity_key = ?1";
    let statements = [
        sql!(
            "INSERT INTO admins (id, identity, identity_key, password_hash, status, created_at, updated_at)
             VALUES (?2, ?3, ?1, ?4, 'active', ?5, ?5)
             ON CONFLICT (identity_key) DO UPDATE SET password_hash = ?4, status = 'active', updated_at = ?5,
                 email = NULL, email_key = NULL, proven_address = NULL",
            key, id, identity, hash.as_str(), now,
        ),
        sql!(format!("INSERT OR IGNORE INTO admin_roles (owner_id, role) SELECT id, ?2 {admin}"), key, SUPERUSER),
        sql!(format!("DELETE FROM login_sessions WHERE account_kind = 'admin' AND account_id = (SELECT id {admin})"), key),
        sql!(format!("DELETE FROM sign_in_attempts WHERE subject IN (SELECT 'admin:' || id {admin} UNION SELECT 'factor:admin:' || id {admin})"), key),
        sql!(format!("DELETE FROM mail_links WHERE owner = (SELECT 'admin:' || id {admin})"), key),
        sql!(format!("DELETE FROM factors WHERE admin_id = (SELECT id {admin})"), key),
        sql!(
            format!(
                "INSERT INTO revocations (position, subject, expires_at)
                 SELECT max(unixepoch() * 1000, (SELECT coalesce(max(position), 0) + 1 FROM revocations)),
                        'admin:' || id, (SELECT expires_at FROM token_horizon) {admin} AND id <> ?2"
            ),
            key, id,
        ),
        sql!(
            format!(
                "INSERT INTO audit_events (at, action, actor, target)
                 SELECT ?2, iif(id = ?4, 'admin_created', 'superuser_restored'), ?3, 'admin:' || id {admin}"
            ),
            key, now, Subject::operator(), id,
        ),
    ];
    Ok(json!({ "sql": script(&statements) }))
}

/// Creates the client, with a generated secret, unless one has that id.
pub fn client_sql(
    world: &(impl Clock + Entropy + Hashing),
    id: &str,
    signs_in: &str,
) -> Result<Value, String> {
    let id = new_name(id).map_err(|problem| format!("The client id {problem}."))?;
    let signs_in = AccountKind::parse(signs_in)
        .map_err(|problem| format!("The kind of account {problem}."))?;
    let (hash, secret) = SecretHash::new(None, world).map_err(describe)?;
    let (uid, now) = (world.new_id().map_err(describe)?.to_string(), world.now());
    let created = "FROM oauth_clients WHERE id = ?1 AND uid = ?2";
    let statements = [
        sql!(
            "INSERT OR IGNORE INTO oauth_clients (id, uid, secret_hash, signs_in, session_floor, created_at, updated_at)
             VALUES (?1, ?2, ?3, ?4, (SELECT coalesce(max(position), 0) FROM revocations), ?5, ?5)",
            id, uid, hash.as_str(), signs_in, now,
        ),
        sql!(
            format!("INSERT OR IGNORE INTO client_scopes (owner_id, scope, is_default) SELECT id, ?3, 1 {created}"),
            id, uid, API_SCOPE,
        ),
        sql!(
            format!("INSERT INTO audit_events (at, action, actor, target) SELECT ?3, 'client_created', ?4, ?5 {created}"),
            id, uid, now, Subject::operator(), Subject::client(&id),
        ),
    ];
    Ok(json!({ "sql": script(&statements), "secret": secret.as_ref().map(Secret::expose) }))
}

fn describe(fault: Fault) -> String {
    fault.to_string()
}

/// `wrangler d1 execute` binds no values, so they are written in. Ours are `?1` to `?9`.
fn script(statements: &[Statement]) -> String {
    let inline = |statement: &Statement| {
        let mut pieces = statement.text.split('?');
        let mut text = pieces.next().unwrap_or("").to_owned();
        for piece in pieces {
            let (number, rest) = piece.split_at_checked(1).unwrap_or_default();
            let value = number
                .parse::<usize>()
                .ok()
                .and_then(|number| statement.values.get(number.checked_sub(1)?));
            text += &literal(value.unwrap_or(&sql::Value::Null));
            text += rest;
        }
        text + ";\n"
    };
    statements.iter().map(inline).collect()
}

/// Text that is not plainly harmless goes in as hex, past SQLite and past wrangler's splitter.
fn literal(value: &sql::Value) -> String {
    let is_harmless = |byte: u8| byte.is_ascii_alphanumeric() || b"$+,-./:=@_".contains(&byte);
    match value {
        sql::Value::Null => "NULL".to_owned(),
        sql::Value::Integer(number) => number.to_string(),
        sql::Value::Text(text) if text.bytes().all(is_harmless) => format!("'{text}'"),
        sql::Value::Text(text) => {
            format!(
                "CAST(x'{}' AS TEXT)",
                text.bytes().map(|byte| format!("{byte:02x}")).collect::<String>()
            )
        }
    }
}
