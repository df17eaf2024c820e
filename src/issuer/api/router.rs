//! Finds the operation that a request is for. Paths match exactly as written.

use std::rc::Rc;

use edge_gate::config::Features;
use percent_encoding::percent_decode_str;

use super::operations::{self, Operation};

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
    static TABLE: Vec<Rc<Operation>> = operations::all().into_iter().map(Rc::new).collect();
}

pub fn find(method: &str, path: &str, features: Features) -> Option<Route> {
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
        (!allowed.is_empty()).then(|| Route::WrongMethod { allowed: allowed.join(", ") })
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
