//! OAuth clients.

use edge_core::identity::API_SCOPE;
use edge_core::identity::{AccountKind, Kind, Subject};
use edge_core::platform::sql::{Batch, Constraint, PageQuery, Slot, Statement, flag, sql, words};
use edge_core::text::encoding::json;
use edge_gate::config::Features;
use serde::{Deserialize, Serialize};

use super::catalog;
use super::client_metadata::ClientMetadata;
use super::client_secret::SecretHash;

/// Serialises as the API shows it, without the hashes.
#[derive(Clone, Deserialize, Serialize)]
pub struct Client {
    pub id: String,
    /// The `uid` of its machine tokens. A later client with the same `id` gets another.
    pub uid: String,
    #[serde(skip_serializing)]
    pub(super) secret_hash: SecretHash,
    #[serde(skip_serializing)]
    previous_secret_hash: Option<SecretHash>,
    previous_secret_expires_at: Option<i64>,
    /// The secret comes from a rotation, and has not authenticated yet.
    #[serde(skip_serializing, deserialize_with = "flag")]
    pub secret_unused: bool,
    #[serde(flatten)]
    pub permissions: Permissions,
    #[serde(flatten)]
    pub metadata: ClientMetadata,
    /// `None` if an admin registered it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub registration: Option<Registration>,
    #[serde(skip_serializing)]
    pub import_digest: Option<String>,
    pub created_at: i64,
    pub updated_at: i64,
    /// Its latest entry in the revocation log. Every change of permissions appends one.
    #[serde(skip_serializing)]
    last_change: Option<i64>,
}

/// How a client came to be known by its own word.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Registration {
    Metadata,
    Dynamic,
}

impl Registration {
    /// A client that registered itself works only while its way of doing so is open.
    pub fn is_open(self, features: Features) -> bool {
        match self {
            Self::Metadata => features.metadata_clients,
            Self::Dynamic => features.dynamic_clients,
        }
    }
}

/// What a client may do.
#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
pub struct Permissions {
    pub signs_in: Option<AccountKind>,
    /// It runs where it cannot keep a secret, so its id proves nothing (RFC 6749 §2.1).
    #[serde(deserialize_with = "flag")]
    pub public: bool,
    #[serde(deserialize_with = "flag")]
    pub password_grant: bool,
    /// Someone else's app: it needs a person's consent, and gets tokens for one resource only.
    #[serde(deserialize_with = "flag")]
    pub third_party: bool,
    #[serde(deserialize_with = "flag")]
    pub client_credentials: bool,
    #[serde(deserialize_with = "flag")]
    pub introspect: bool,
    #[serde(deserialize_with = "flag")]
    pub manage_users: bool,
    #[serde(deserialize_with = "flag")]
    pub manage_admins: bool,
    #[serde(deserialize_with = "flag")]
    pub revoked: bool,
    #[serde(deserialize_with = "words")]
    pub roles: Vec<String>,
    #[serde(deserialize_with = "words")]
    pub scopes: Vec<String>,
    #[serde(deserialize_with = "words")]
    pub default_scopes: Vec<String>,
}

impl Default for Permissions {
    fn default() -> Self {
        Self {
            signs_in: None,
            public: false,
            password_grant: true,
            third_party: false,
            client_credentials: false,
            introspect: false,
            manage_users: false,
            manage_admins: false,
            revoked: false,
            roles: Vec::new(),
            scopes: vec![API_SCOPE.to_owned()],
            default_scopes: vec![API_SCOPE.to_owned()],
        }
    }
}

impl Permissions {
    pub fn check_names(&self, catalog: &catalog::Catalog) -> Result<(), String> {
        catalog.check_roles(Kind::Client, &self.roles)?;
        catalog.check_scopes(&self.scopes)
    }

    /// Whether it may do anything on the strength of its own credentials.
    pub fn acts_for_itself(&self) -> bool {
        self.client_credentials || self.introspect || self.manage_users || self.manage_admins
    }

    /// Equal but for the order of names.
    pub fn same_as(&self, other: &Self) -> bool {
        let sorted = |permissions: &Self| {
            let mut permissions = permissions.clone();
            for names in
                [&mut permissions.roles, &mut permissions.scopes, &mut permissions.default_scopes]
            {
                names.sort_unstable();
            }
            permissions
        };
        sorted(self) == sorted(other)
    }
}

impl Client {
    /// A client that vouches for itself. Without a secret it is public.
    pub fn self_described(
        id: String,
        uid: String,
        registration: Registration,
        metadata: ClientMetadata,
        secret_hash: Option<SecretHash>,
        now: i64,
    ) -> Self {
        let permissions = Permissions {
            signs_in: Some(AccountKind::User),
            public: secret_hash.is_none(),
            password_grant: false,
            third_party: true,
            scopes: Vec::new(),
            default_scopes: Vec::new(),
            ..Permissions::default()
        };
        Self {
            id,
            uid,
            secret_hash: secret_hash.unwrap_or_else(SecretHash::none),
            previous_secret_hash: None,
            previous_secret_expires_at: None,
            secret_unused: false,
            permissions,
            metadata,
            registration: Some(registration),
            import_digest: None,
            created_at: now,
            updated_at: now,
            last_change: None,
        }
    }

    pub fn subject(&self) -> Subject {
        Subject::client(&self.id)
    }

    /// Whose accounts it signs in by the code flow, if it can use that.
    pub fn code_flow_kind(&self) -> Option<AccountKind> {
        self.permissions
            .signs_in
            .filter(|_| !self.permissions.revoked && !self.metadata.redirect_uris.is_empty())
    }

    pub fn has_secret(&self, hash: &SecretHash) -> bool {
        self.secret_hash.as_str() == hash.as_str()
    }

    /// The current secret, and the one before it while the overlap lasts.
    pub fn secret_hashes(&self, now: i64) -> Vec<&SecretHash> {
        let overlapping = self.previous_secret_expires_at.is_some_and(|end| now < end);
        let previous = self.previous_secret_hash.as_ref().filter(|_| overlapping);
        [&self.secret_hash].into_iter().chain(previous).collect()
    }
}

const LAST_CHANGE: &str = "(SELECT max(position) FROM revocations WHERE subject = 'client:' || id)";

fn select() -> String {
    let roles = catalog::roles_of(Kind::Client, "oauth_clients");
    let scopes =
        "SELECT group_concat(scope, ' ') FROM client_scopes WHERE owner_id = oauth_clients.id";
    format!(
        "SELECT id, uid, secret_hash, previous_secret_hash, previous_secret_expires_at, secret_unused,
                iif(third_party, 'user', signs_in) AS signs_in, third_party, registration,
                client_credentials, introspect, manage_users, manage_admins, revoked,
                public, password_grant, coalesce(name, id) AS name, redirect_uris,
                post_logout_redirect_uris, import_digest, created_at, updated_at,
                {roles} AS roles, ({scopes}) AS scopes, ({scopes} AND is_default) AS default_scopes,
                {LAST_CHANGE} AS last_change
         FROM oauth_clients WHERE"
    )
}

pub fn by_id(batch: &mut Batch, id: &str) -> Slot<Client> {
    batch.query(sql!(format!("{} id = ?1", select()), id))
}

pub fn by_ids(batch: &mut Batch, ids: &[&str]) -> Slot<Client> {
    batch.query(sql!(format!("{} id IN (SELECT value FROM json_each(?1))", select()), json(&ids)))
}

pub fn list(batch: &mut Batch, page: &PageQuery) -> Slot<Client> {
    batch.query(page.select(&select(), "id"))
}

#[derive(Serialize)]
pub struct NewClient {
    pub id: String,
    pub uid: String,
    pub secret_hash: SecretHash,
    #[serde(flatten)]
    pub permissions: Permissions,
    #[serde(flatten)]
    pub metadata: ClientMetadata,
    pub import_digest: Option<String>,
}

/// The floor keeps a new client from inheriting the login sessions of a deleted namesake.
pub fn insert(batch: &mut Batch, clients: &[NewClient], now: i64) {
    let rows = json(&clients);
    let joined = |list| {
        format!(
            "coalesce((SELECT group_concat(uri.value, ' ') FROM json_each(client.value, '$.{list}') AS uri), '')"
        )
    };
    let text = format!(
        "INSERT INTO oauth_clients (id, uid, secret_hash, signs_in, client_credentials, introspect,
                                    manage_users, manage_admins, revoked, import_digest, public,
                                    password_grant, name, redirect_uris, post_logout_redirect_uris,
                                    third_party, session_floor, created_at, updated_at)
         SELECT value ->> 'id', value ->> 'uid', value ->> 'secret_hash',
                iif(value ->> 'third_party', NULL, value ->> 'signs_in'),
                value ->> 'client_credentials', value ->> 'introspect', value ->> 'manage_users',
                value ->> 'manage_admins', value ->> 'revoked', value ->> 'import_digest',
                value ->> 'public', value ->> 'password_grant', value ->> 'name', {}, {}, value ->> 'third_party',
                (SELECT coalesce(max(position), 0) FROM revocations), ?2, ?2
         FROM json_each(?1) AS client",
        joined("redirect_uris"),
        joined("post_logout_redirect_uris"),
    );
    batch.run(sql!(text, rows, now));
    grant_names(batch, &rows);
}

fn grant_names(batch: &mut Batch, rows: &str) {
    batch.run(catalog::grant_roles_of_rows(Kind::Client, rows));
    batch.run(sql!(
        "INSERT INTO client_scopes (owner_id, scope, is_default)
         SELECT holder.value ->> 'id', scope.value,
                scope.value IN (SELECT value FROM json_each(holder.value, '$.default_scopes'))
         FROM json_each(?1) AS holder, json_each(holder.value, '$.scopes') AS scope",
        rows
    ));
}

/// Rolls the batch back if the client's permissions have changed since it was read, or it is gone.
pub fn require_unchanged(batch: &mut Batch, client: &Client) {
    let text =
        format!("EXISTS (SELECT 1 FROM oauth_clients WHERE id = ?1 AND {LAST_CHANGE} IS ?2)");
    batch.require(Constraint::RowUnchanged, sql!(text, client.id, client.last_change));
}

pub fn set_permissions(batch: &mut Batch, client: &Client, permissions: &Permissions, now: i64) {
    batch.run(sql!(
        "UPDATE oauth_clients SET signs_in = iif(?11, NULL, ?2), third_party = ?11,
                                  client_credentials = ?3, introspect = ?4,
                                  manage_users = ?5, revoked = ?6, updated_at = ?7, manage_admins = ?8,
                                  public = ?9, password_grant = ?10
         WHERE id = ?1",
        client.id,
        permissions.signs_in,
        permissions.client_credentials,
        permissions.introspect,
        permissions.manage_users,
        permissions.revoked,
        now,
        permissions.manage_admins,
        permissions.public,
        permissions.password_grant,
        permissions.third_party,
    ));
    batch.run(sql!("DELETE FROM client_roles WHERE owner_id = ?1", client.id));
    batch.run(sql!("DELETE FROM client_scopes WHERE owner_id = ?1", client.id));
    grant_names(batch, &json(&[Client { permissions: permissions.clone(), ..client.clone() }]));
}

/// The secret in use goes on for the overlap. If nobody has used the current one, as when the answer
/// that showed it was lost, that is still the one before.
pub fn rotate_secret(client: &Client, hash: &SecretHash, overlap: i64, now: i64) -> Statement {
    sql!(
        "UPDATE oauth_clients SET previous_secret_hash = CASE WHEN ?3 IS NULL THEN NULL
                  WHEN secret_unused AND previous_secret_expires_at > ?4 THEN previous_secret_hash ELSE secret_hash END,
                previous_secret_expires_at = ?3, secret_hash = ?2, secret_unused = ?3 IS NOT NULL, updated_at = ?4
         WHERE id = ?1",
        client.id,
        hash.as_str(),
        (overlap > 0).then_some(now + overlap),
        now,
    )
}

pub fn record_secret_use(client: &Client) -> Statement {
    let text = "UPDATE oauth_clients SET secret_unused = 0 WHERE id = ?1 AND secret_hash = ?2";
    sql!(text, client.id, client.secret_hash.as_str())
}

pub fn set_import_digest(client: &Client, digest: &str) -> Statement {
    sql!("UPDATE oauth_clients SET import_digest = ?2 WHERE id = ?1", client.id, digest)
}

pub fn delete(client: &Client) -> Statement {
    sql!("DELETE FROM oauth_clients WHERE id = ?1", client.id)
}
