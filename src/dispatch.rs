//! Who answers a request: the Worker or the origin.

use crate::api::router::{self, Route};
use crate::http::cors::{Cors, is_preflight};
use crate::http::message::{Head, Response};

pub enum Destination {
    Worker(Route),
    /// A preflight that is ours to answer.
    Preflight(Response),
    Origin,
}

pub fn destination(head: &Head, has_cors: bool) -> Destination {
    let route = router::find(&head.method, head.path());
    if (has_cors || route.is_some()) && is_preflight(head) {
        return Destination::Preflight(Cors::preflight(head));
    }
    route.map_or(Destination::Origin, Destination::Worker)
}
