//! Which requests are ours. Paths match exactly as written. Every other path is the origin's, but for
//! the near spellings of an endpoint that takes secrets.

use std::rc::Rc;

use percent_encoding::percent_decode_str;

use super::endpoint::{Endpoint, Manage};
use super::operations::{self, Operation};
use crate::config::Features;
use crate::policy::readings::readings;

const BODY_LIMIT: usize = 16 * 1024;
const IMPORT_BODY_LIMIT: usize = 1024 * 1024;

pub enum Route {
    /// `parameters` are the `{id}` or `{name}`, and the `{session}`; empty where there is none.
    Found {
        operation: Rc<Operation>,
        parameters: [String; 2],
    },
    WrongMethod {
        allowed: String,
    },
    /// Under a prefix that is ours, or a near spelling of an endpoint.
    Unknown,
}

impl Route {
    pub fn is_of_code_flow(&self) -> bool {
        matches!(self, Self::Found { operation, .. } if operation.endpoint.is_of_code_flow())
    }

    pub fn body_limit(&self) -> usize {
        match self {
            Self::Found { operation, .. }
                if operation.endpoint == Endpoint::Manage(Manage::Import) =>
            {
                IMPORT_BODY_LIMIT
            }
            _ => BODY_LIMIT,
        }
    }
}

thread_local! {
    /// Built on first use, which a proxied request is not.
    static TABLE: Vec<Rc<Operation>> = operations::all().into_iter().map(Rc::new).collect();
}

/// A password sent to `/oauth/token/` must not reach the origin, or its logs.
pub fn is_near_secrets(path: &str, issuer_path: &str, features: Features) -> bool {
    let mentions = |word: &[u8]| {
        path.as_bytes().windows(word.len()).any(|part| part.eq_ignore_ascii_case(word))
    };
    if !path.contains('%') && !mentions(b"oauth") && !mentions(b"security") {
        return false;
    }
    let takes_a_body = |path: &str| {
        let matches = |operation: &Rc<Operation>| {
            operation.body.is_some()
                && operation.endpoint.is_served(features)
                && capture(&operation.path, path).is_some()
        };
        TABLE.with(|table| table.iter().any(matches))
    };
    let fold = |path: &str| path.to_ascii_lowercase().replace('_', "-");
    readings(path).unwrap_or_default().iter().any(|reading| {
        let plain = fold(&String::from_utf8_lossy(reading));
        let plain = plain.trim_end_matches('/');
        let plain = plain.strip_suffix(".json").unwrap_or(plain);
        takes_a_body(plain) || plain.strip_prefix(&fold(issuer_path)).is_some_and(takes_a_body)
    })
}

pub fn find(method: &str, path: &str, features: Features) -> Option<Route> {
    if !["/security/", "/oauth/", "/.well-known/"].iter().any(|prefix| path.starts_with(prefix)) {
        return None;
    }
    let method = if method == "HEAD" { "GET" } else { method };
    TABLE.with(|table| {
        let mut allowed = Vec::new();
        for operation in table.iter().filter(|operation| operation.endpoint.is_served(features)) {
            match capture(&operation.path, path) {
                Some(parameters) if operation.method == method => {
                    return Some(Route::Found { operation: operation.clone(), parameters });
                }
                Some(_) => allowed.push(operation.method),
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
