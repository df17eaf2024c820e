//! Kinds of callers, and the rules for their names, roles and scopes.

use serde::{Deserialize, Serialize};

use crate::platform::sql::{ToValue, Value};
use crate::text::encoding::{composed, fold};

pub const GUEST: &str = "guest";
pub const USER: &str = "user";
pub const ADMIN: &str = "admin";
pub const SUPERUSER: &str = "superuser";
pub const API_SCOPE: &str = "api";
/// Any client of the code flow may ask for these.
pub const OPENID_SCOPES: [&str; 4] = ["openid", "profile", "email", "offline_access"];

/// The most roles, and the most scopes, that one holder can have. With the longest names, a token
/// still fits the 8 KiB that the gate accepts.
pub const MAX_NAMES: usize = 20;
const MAX_NAME_LENGTH: usize = 64;
const MAX_SCOPE_URL_LENGTH: usize = 200;
/// Of one client's scopes with a space after each: as much as the most and longest plain names.
pub const MAX_SCOPE_BYTES: usize = MAX_NAMES * (MAX_NAME_LENGTH + 1);
const MAX_DISPLAY_NAME_CHARACTERS: usize = 100;
const MAX_IDENTITY_CHARACTERS: usize = 191;

/// What can hold a token.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    User,
    Admin,
    Client,
}

impl Kind {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let known =
            [Self::User, Self::Admin, Self::Client].into_iter().find(|kind| kind.as_str() == text);
        known.ok_or("must be user, admin or client")
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Admin => "admin",
            Self::Client => "client",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AccountKind {
    User,
    Admin,
}

impl AccountKind {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let known = [Self::User, Self::Admin].into_iter().find(|kind| kind.as_str() == text);
        known.ok_or("must be user or admin")
    }

    pub fn as_str(self) -> &'static str {
        Kind::from(self).as_str()
    }

    /// Also the word for its accounts in a URL.
    pub fn table(self) -> &'static str {
        match self {
            Self::User => "users",
            Self::Admin => "admins",
        }
    }

    pub fn default_roles(self) -> Vec<String> {
        vec![if self == Self::User { USER } else { ADMIN }.to_owned()]
    }

    pub fn subject(self, id: &str) -> Subject {
        Subject::new(self.as_str(), id)
    }
}

impl From<AccountKind> for Kind {
    fn from(kind: AccountKind) -> Self {
        match kind {
            AccountKind::User => Self::User,
            AccountKind::Admin => Self::Admin,
        }
    }
}

impl ToValue for AccountKind {
    fn to_value(&self) -> Value {
        self.as_str().to_value()
    }
}

/// The name of a thing in the revocation log, the throttle and the audit trail: `user:ID`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub struct Subject(String);

impl Subject {
    pub fn new(class: &str, id: &str) -> Self {
        Self([class, ":", id].concat())
    }

    pub fn client(id: &str) -> Self {
        Self::new(Kind::Client.as_str(), id)
    }

    pub fn session(id: &str) -> Self {
        Self::new("session", id)
    }

    /// Whoever has direct access to the database.
    pub fn operator() -> Self {
        Self("operator".to_owned())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn id(&self) -> &str {
        self.0.split_once(':').map_or("", |(_, id)| id)
    }
}

impl ToValue for Subject {
    fn to_value(&self) -> Value {
        self.0.to_value()
    }
}

/// The spelling under which an identity is looked up. Stored in `identity_key`, so it must not
/// change without a migration.
pub fn identity_key(identity: &str) -> String {
    fold(identity.trim())
}

/// Counts composed characters, so that every way to compose an identity is judged alike.
pub fn is_too_long(identity: &str) -> bool {
    composed(identity.trim().chars()).count() > MAX_IDENTITY_CHARACTERS
}

/// Checks an identity for a new account and gives it as it will be stored.
pub fn new_identity(text: &str) -> Result<String, &'static str> {
    let identity = text.trim();
    if identity.is_empty()
        || identity.chars().count() > MAX_IDENTITY_CHARACTERS
        || is_too_long(identity)
    {
        return Err("must have 1 to 191 characters");
    }
    if identity.chars().any(char::is_control) {
        return Err("must not contain control characters");
    }
    Ok(identity.to_owned())
}

/// One mailbox, in a form that no mail header can read as two or as anything else.
pub fn new_address(text: &str) -> Result<String, &'static str> {
    let is_atom = |text: &str, marks: &str| {
        !text.is_empty()
            && text
                .chars()
                .all(|character| character.is_alphanumeric() || marks.contains(character))
    };
    let is_address = |address: &String| {
        address.split_once('@').is_some_and(|(mailbox, domain)| {
            mailbox.split('.').all(|atom| is_atom(atom, "#$&'*+-/=?^_`{|}~"))
                && !mailbox.contains("=?")
                && domain.contains('.')
                && domain.split('.').all(|label| is_atom(label, "-"))
        })
    };
    let address = new_identity(text).ok().map(|text| composed(text.chars()).collect());
    address.filter(is_address).ok_or("must be one mail address, such as name@example.com")
}

/// One that a stranger gives. Limits and identities go by the folded spelling, so `ſam@` or a
/// domain with `ß` could take the place of another person's mailbox.
pub fn claimed_address(text: &str) -> Result<String, &'static str> {
    let passes_for_ascii =
        |character: char| !character.is_ascii() && fold(&character.to_string()).is_ascii();
    let address = new_address(text)?;
    (!address.contains(passes_for_ascii))
        .then_some(address)
        .ok_or("must not have a letter that stands for others, such as ß")
}

/// Role names, scope names and client ids travel in headers and in separated lists unescaped.
pub fn new_name(name: &str) -> Result<String, &'static str> {
    let well_formed = name.len() <= MAX_NAME_LENGTH
        && name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._:@-".contains(&byte));
    well_formed
        .then(|| name.to_owned())
        .ok_or("must be 1 to 64 letters, digits or . _ : @ -, and start with a letter or digit")
}

/// A name, or a URL such as `https://api.example.com/files.read`.
pub fn new_scope(scope: &str) -> Result<String, &'static str> {
    let Some((scheme, rest)) = scope.split_once("://") else {
        return new_name(scope);
    };
    let well_formed = scope.len() <= MAX_SCOPE_URL_LENGTH
        && new_name(scheme).is_ok()
        && !rest.is_empty()
        && rest
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._:@-/~%?=&#+".contains(&byte));
    well_formed
        .then(|| scope.to_owned())
        .ok_or("must be a name, or a URL of at most 200 characters")
}

/// The assigned roles and those that they include.
pub fn effective_roles(assigned: &[String]) -> Vec<String> {
    let mut roles = assigned.to_vec();
    if holds(assigned, SUPERUSER) && !holds(assigned, ADMIN) {
        roles.push(ADMIN.to_owned());
    }
    roles
}

pub fn holds(names: &[String], name: &str) -> bool {
    names.iter().any(|held| held == name)
}

pub fn same_names(a: &[String], b: &[String]) -> bool {
    a.iter().all(|name| holds(b, name)) && b.iter().all(|name| holds(a, name))
}

/// A name for people to read.
pub fn new_display_name(text: &str) -> Result<String, &'static str> {
    // Direction overrides would let a name rearrange the sentence around it.
    let is_hidden = |character: char| {
        character.is_control()
            || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let name = text.trim();
    ((1..=MAX_DISPLAY_NAME_CHARACTERS).contains(&name.chars().count()) && !name.contains(is_hidden))
        .then(|| name.to_owned())
        .ok_or("must have 1 to 100 characters, none of them a control character")
}
