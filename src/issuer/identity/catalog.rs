//! The roles and scopes that exist, and the tables that link roles to their holders.

use edge_core::identity::API_SCOPE;
use edge_core::identity::{ADMIN, GUEST, Kind, SUPERUSER, Subject, USER};
use edge_core::platform::sql::{Batch, PageQuery, Slot, Statement, sql};
use edge_core::platform::{Database, Fault};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Roles,
    Scopes,
}

#[derive(Deserialize, Serialize)]
pub struct Entry {
    pub name: String,
    /// Who can hold the role. A scope has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    pub description: String,
}

impl Section {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Roles => "role",
            Self::Scopes => "scope",
        }
    }

    fn table(self) -> &'static str {
        match self {
            Self::Roles => "roles",
            Self::Scopes => "oauth_scopes",
        }
    }

    pub fn subject(self, name: &str) -> Subject {
        Subject::new(self.noun(), name)
    }

    /// The Worker gives these names a meaning, so they cannot be deleted and made anew.
    pub fn is_built_in(self, name: &str) -> bool {
        match self {
            Self::Roles => [GUEST, USER, ADMIN, SUPERUSER].contains(&name),
            Self::Scopes => name == API_SCOPE,
        }
    }

    pub fn all(self, batch: &mut Batch) -> Slot<Entry> {
        batch.query(sql!(format!("SELECT * FROM {}", self.table())))
    }

    pub fn by_name(self, batch: &mut Batch, name: &str) -> Slot<Entry> {
        batch.query(sql!(format!("SELECT * FROM {} WHERE name = ?1", self.table()), name))
    }

    pub fn list(self, batch: &mut Batch, page: &PageQuery) -> Slot<Entry> {
        batch.query(page.select(&format!("SELECT * FROM {} WHERE", self.table()), "name"))
    }

    pub fn insert(self, entry: &Entry) -> Statement {
        let Entry { name, kind, description } = entry;
        match self {
            Self::Roles => sql!(
                "INSERT INTO roles (name, kind, description) VALUES (?1, ?2, ?3)",
                name,
                kind.map(Kind::as_str),
                description
            ),
            Self::Scopes => {
                sql!(
                    "INSERT INTO oauth_scopes (name, description) VALUES (?1, ?2)",
                    name,
                    description
                )
            }
        }
    }

    pub fn describe(self, entry: &Entry) -> Statement {
        let text = format!("UPDATE {} SET description = ?2 WHERE name = ?1", self.table());
        sql!(text, entry.name, entry.description)
    }

    /// Foreign keys refuse this while anyone holds the name.
    pub fn delete(self, name: &str) -> Statement {
        sql!(format!("DELETE FROM {} WHERE name = ?1", self.table()), name)
    }
}

/// Foreign keys refuse unknown names too. This exists to say which name it was.
pub struct Catalog {
    roles: Vec<Entry>,
    scopes: Vec<Entry>,
}

impl Catalog {
    pub async fn load(database: &impl Database) -> Result<Self, Fault> {
        let mut batch = Batch::default();
        let (roles, scopes) = (Section::Roles.all(&mut batch), Section::Scopes.all(&mut batch));
        let results = batch.commit(database).await?;
        Ok(Self { roles: results.all(&roles)?, scopes: results.all(&scopes)? })
    }

    pub fn has(&self, section: Section, name: &str) -> bool {
        let entries = if section == Section::Roles { &self.roles } else { &self.scopes };
        entries.iter().any(|entry| entry.name == name)
    }

    pub fn check_roles(&self, kind: Kind, names: &[String]) -> Result<(), String> {
        match unknown(&self.roles, Some(kind), names) {
            Some(name) => Err(format!("There is no {} role `{name}`.", kind.as_str())),
            None => Ok(()),
        }
    }

    pub fn check_scopes(&self, names: &[String]) -> Result<(), String> {
        unknown(&self.scopes, None, names)
            .map_or(Ok(()), |name| Err(format!("There is no scope `{name}`.")))
    }
}

fn unknown<'a>(entries: &[Entry], kind: Option<Kind>, names: &'a [String]) -> Option<&'a String> {
    names
        .iter()
        .find(|name| !entries.iter().any(|entry| entry.name == **name && entry.kind == kind))
}

/// An expression for the roles of a row of `table`, space-separated, oldest role first.
pub(super) fn roles_of(kind: Kind, table: &str) -> String {
    format!(
        "(SELECT group_concat(name, ' ') FROM (SELECT name FROM {}_roles CROSS JOIN roles ON name = role
                                               WHERE owner_id = {table}.id ORDER BY roles.rowid))",
        kind.as_str()
    )
}

/// `rows` is a JSON array of objects with `id` and `roles`.
pub(super) fn grant_roles_of_rows(kind: Kind, rows: &str) -> Statement {
    let text = format!(
        "INSERT INTO {}_roles (owner_id, role) SELECT holder.value ->> 'id', role.value
         FROM json_each(?1) AS holder, json_each(holder.value, '$.roles') AS role",
        kind.as_str()
    );
    sql!(text, rows)
}
