//! Which requests are ours. Paths match exactly as written. Every other path is the origin's, but for
//! the near spellings of an endpoint that takes secrets.

use percent_encoding::percent_decode_str;

use crate::identity::account::AccountKind;
use crate::identity::catalog::Section;
use crate::policy::readings::readings;

const BODY_LIMIT: usize = 16 * 1024;
const IMPORT_BODY_LIMIT: usize = 1024 * 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    DotkernelToken,
    Token,
    Revoke,
    Introspect,
    Metadata,
    Jwks,
    OpenApi,
    Health,
    Logout,
    Own(Own),
    Manage(Manage),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Own {
    Show,
    ChangePassword,
    Sessions(Sessions),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Manage {
    Accounts(AccountKind, Crud),
    Sessions(AccountKind, Sessions),
    ClearThrottle(AccountKind),
    Clients(Crud),
    RotateSecret,
    Catalog(Section, Crud),
    Import,
    Audit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Crud {
    List,
    Create,
    Read,
    Update,
    Delete,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sessions {
    List,
    EndAll,
    EndOne,
}

/// Method, path template and endpoint.
pub type Row = (&'static str, String, Endpoint);

pub fn table() -> Vec<Row> {
    let mut rows: Vec<Row> = [
        ("POST", "/security/generate-token", Endpoint::DotkernelToken),
        ("POST", "/security/refresh-token", Endpoint::DotkernelToken),
        ("POST", "/oauth/token", Endpoint::Token),
        ("POST", "/oauth/revoke", Endpoint::Revoke),
        ("POST", "/oauth/introspect", Endpoint::Introspect),
        ("GET", "/.well-known/oauth-authorization-server", Endpoint::Metadata),
        ("GET", "/.well-known/jwks.json", Endpoint::Jwks),
        ("GET", "/security/openapi.json", Endpoint::OpenApi),
        ("GET", "/security/health", Endpoint::Health),
        ("POST", "/security/logout", Endpoint::Logout),
        ("GET", "/security/account", Endpoint::Own(Own::Show)),
        ("POST", "/security/account/password", Endpoint::Own(Own::ChangePassword)),
        ("POST", "/security/admin/clients/{id}/secret", Endpoint::Manage(Manage::RotateSecret)),
        ("POST", "/security/admin/import", Endpoint::Manage(Manage::Import)),
        ("GET", "/security/admin/audit", Endpoint::Manage(Manage::Audit)),
    ]
    .map(|(method, path, endpoint)| (method, path.to_owned(), endpoint))
    .into();
    rows.extend(sessions("/security/account", &|action| Endpoint::Own(Own::Sessions(action))));
    rows.extend(crud("clients", "id", &Manage::Clients));
    rows.extend(crud("roles", "name", &|action| Manage::Catalog(Section::Roles, action)));
    rows.extend(crud("scopes", "name", &|action| Manage::Catalog(Section::Scopes, action)));
    for kind in [AccountKind::User, AccountKind::Admin] {
        let one = format!("/security/admin/{}/{{id}}", kind.table());
        rows.extend(crud(kind.table(), "id", &|action| Manage::Accounts(kind, action)));
        rows.extend(sessions(&one, &|action| Endpoint::Manage(Manage::Sessions(kind, action))));
        rows.push((
            "DELETE",
            format!("{one}/throttle"),
            Endpoint::Manage(Manage::ClearThrottle(kind)),
        ));
    }
    rows
}

fn crud(collection: &str, key: &str, action: &dyn Fn(Crud) -> Manage) -> [Row; 5] {
    let (all, one) = (
        format!("/security/admin/{collection}"),
        format!("/security/admin/{collection}/{{{key}}}"),
    );
    [
        ("GET", &all, Crud::List),
        ("POST", &all, Crud::Create),
        ("GET", &one, Crud::Read),
        ("PATCH", &one, Crud::Update),
        ("DELETE", &one, Crud::Delete),
    ]
    .map(|(method, path, crud)| (method, path.clone(), Endpoint::Manage(action(crud))))
}

fn sessions(owner: &str, endpoint: &dyn Fn(Sessions) -> Endpoint) -> [Row; 3] {
    [
        ("GET", format!("{owner}/sessions"), endpoint(Sessions::List)),
        ("DELETE", format!("{owner}/sessions"), endpoint(Sessions::EndAll)),
        ("DELETE", format!("{owner}/sessions/{{session}}"), endpoint(Sessions::EndOne)),
    ]
}

pub enum Route {
    /// `parameters` are the `{id}` or `{name}`, and the `{session}`; empty where there is none.
    Found {
        endpoint: Endpoint,
        parameters: [String; 2],
    },
    WrongMethod {
        allowed: String,
    },
    /// Under a prefix that is ours, or a near spelling of an endpoint.
    Unknown,
}

impl Route {
    pub fn body_limit(&self) -> usize {
        match self {
            Self::Found { endpoint: Endpoint::Manage(Manage::Import), .. } => IMPORT_BODY_LIMIT,
            _ => BODY_LIMIT,
        }
    }
}

thread_local! {
    static TABLE: Vec<Row> = table();
}

pub fn find(method: &str, path: &str) -> Option<Route> {
    find_exactly(method, path).or_else(|| is_near_secrets(path).then_some(Route::Unknown))
}

/// A password sent to `/oauth/token/` must not reach the origin, or its logs.
fn is_near_secrets(path: &str) -> bool {
    let mentions = |word: &[u8]| {
        path.as_bytes().windows(word.len()).any(|part| part.eq_ignore_ascii_case(word))
    };
    if !path.contains('%') && !mentions(b"oauth") && !mentions(b"security") {
        return false;
    }
    let takes_a_body = |path: &str| {
        let matches = |(method, template, _): &Row| {
            !matches!(*method, "GET" | "DELETE") && capture(template, path).is_some()
        };
        TABLE.with(|table| table.iter().any(matches))
    };
    readings(path).unwrap_or_default().iter().any(|reading| {
        let plain = String::from_utf8_lossy(reading).to_ascii_lowercase().replace('_', "-");
        let plain = plain.trim_end_matches('/');
        takes_a_body(plain.strip_suffix(".json").unwrap_or(plain))
    })
}

fn find_exactly(method: &str, path: &str) -> Option<Route> {
    if !["/security/", "/oauth/", "/.well-known/"].iter().any(|prefix| path.starts_with(prefix)) {
        return None;
    }
    let method = if method == "HEAD" { "GET" } else { method };
    TABLE.with(|table| {
        let mut allowed = Vec::new();
        for (wanted, template, endpoint) in table {
            match capture(template, path) {
                Some(parameters) if *wanted == method => {
                    return Some(Route::Found { endpoint: *endpoint, parameters });
                }
                Some(_) => allowed.push(*wanted),
                None => {}
            }
        }
        if !allowed.is_empty() {
            return Some(Route::WrongMethod { allowed: allowed.join(", ") });
        }
        let reserved = ["/security/account/", "/security/admin/"];
        reserved.iter().any(|prefix| path.starts_with(prefix)).then_some(Route::Unknown)
    })
}

fn capture(template: &str, path: &str) -> Option<[String; 2]> {
    let [mut key, mut session] = [String::new(), String::new()];
    let mut given = path.split('/');
    for wanted in template.split('/') {
        let found = given.next()?;
        if wanted.starts_with('{') && !found.is_empty() {
            let parameter = if wanted == "{session}" { &mut session } else { &mut key };
            *parameter = percent_decode_str(found).decode_utf8_lossy().into_owned();
        } else if wanted != found {
            return None;
        }
    }
    given.next().is_none().then_some([key, session])
}
