//! Which requests are ours. Paths match exactly as written. Every other path is the origin's, but for
//! the near spellings of an endpoint that takes secrets.

use std::rc::Rc;

use percent_encoding::percent_decode_str;

use super::operations::{self, Operation};
use crate::config::Features;
use crate::policy::readings::Reading;

const PREFIXES: [&str; 3] = ["/security/", "/oauth/", "/.well-known/"];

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
}

thread_local! {
    /// Built on first use, which a proxied request is not.
    static TABLE: Vec<Rc<Operation>> = operations::all().into_iter().map(Rc::new).collect();
}

/// A password sent to `/oauth/token/` must not reach the origin, or its logs.
pub fn is_near_secrets<'a>(
    path: &str,
    readings: impl FnOnce() -> &'a [Reading],
    issuer_path: &str,
    features: Features,
) -> bool {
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
        has_our_prefix(path) && TABLE.with(|table| table.iter().any(matches))
    };
    let fold = |path: &str| path.to_ascii_lowercase().replace('_', "-");
    let issuer_path = fold(issuer_path);
    let starts_like = |reading: &Reading, start: &str| {
        let same =
            |(found, wanted): (&u8, u8)| found.to_ascii_lowercase() == wanted || *found == b'_';
        !start.is_empty() && reading.iter().zip(start.bytes()).all(same)
    };
    let is_near = |reading: &&Reading| {
        PREFIXES.into_iter().chain([&*issuer_path]).any(|start| starts_like(reading, start))
    };
    readings().iter().filter(is_near).any(|reading| {
        let plain = fold(&String::from_utf8_lossy(reading));
        let plain = plain.trim_end_matches('/');
        let plain = plain.strip_suffix(".json").unwrap_or(plain);
        takes_a_body(plain) || plain.strip_prefix(&issuer_path).is_some_and(takes_a_body)
    })
}

fn has_our_prefix(path: &str) -> bool {
    PREFIXES.iter().any(|prefix| path.starts_with(prefix))
}

pub fn find(method: &str, path: &str, features: Features) -> Option<Route> {
    if !has_our_prefix(path) {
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
    let [mut key, mut session] = [""; 2];
    let mut given = path.split('/');
    for wanted in template.split('/') {
        let found = given.next()?;
        if wanted.starts_with('{') && !found.is_empty() {
            *(if wanted == "{session}" { &mut session } else { &mut key }) = found;
        } else if wanted != found {
            return None;
        }
    }
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    given.next().is_none().then(|| [key, session].map(decoded))
}
