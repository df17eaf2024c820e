//! CORS preflights for the origin's paths.

use edge_core::http::cors::{self, Cors};
use edge_core::http::message::Response;
use edge_core::platform::Platform;

use crate::context::Context;

/// Anyone can send a preflight, and some origins answer it as they would a GET. So it goes only
/// where a guest could. With `CORS_ORIGINS`, the Worker answers every one itself.
/// The error is the answer to send instead.
#[inline(never)]
pub fn admit(cx: &Context<impl Platform>) -> Result<(), Response> {
    let (head, config) = (&cx.head, cx.config());
    if config.cors.is_some() {
        let (response, is_in_resource) =
            (Cors::preflight(head), config.resources.around(head.path()).is_some());
        return Err(if is_in_resource { Cors::open_to_all(response) } else { response });
    }
    let announced = head.header("access-control-request-method").unwrap_or("").to_ascii_uppercase();
    if is_open(cx, "OPTIONS") || is_open(cx, &announced) {
        Ok(())
    } else {
        Err(Cors::preflight_for_origin(head))
    }
}

/// A browser reads only the head of a preflight's answer. Its body may be that of a GET.
pub fn withholds_body(cx: &Context<impl Platform>) -> bool {
    cors::is_preflight(&cx.head) && !is_open(cx, "OPTIONS") && !is_open(cx, "GET")
}

fn is_open(cx: &Context<impl Platform>, method: &str) -> bool {
    cx.requirements(method).admits_guests()
}
