//! `read_ahead`: the origin works on a read while revocation is still being checked.

use edge_core::http::message::Head;
use edge_core::platform::Platform;
use edge_core::token::verifier::VerifiedToken;

use crate::context::Context;
use crate::entitlement;
use crate::forward::{Admitted, Forward};
use crate::policy::table::Requirements;

/// The request to send now, if revocation is all that is left to check and that has to wait.
pub fn request(
    cx: &Context<impl Platform>,
    requirements: &Requirements<'_>,
    token: &VerifiedToken,
) -> Option<Forward> {
    if !requirements.reads_ahead() || !is_plain_read(&cx.head) {
        return None;
    }
    let token = cx.isolate.verifier.unconfirmed(token, cx.platform.now_ms())?;
    entitlement::check(cx, requirements, token.claims()).ok()?;
    Forward::new(cx, &Admitted::Ahead(token)).ok()
}

/// An upgrade opens a channel, and a body could not be sent a second time, for a guest.
fn is_plain_read(head: &Head) -> bool {
    head.is_read() && head.header("upgrade").is_none() && head.declared_length() == Some(0)
}
