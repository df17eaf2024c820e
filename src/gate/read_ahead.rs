//! `read_ahead`: the origin works on a read while revocation is still being checked.

use super::entitlement;
use super::forward::{Admitted, Forward};
use crate::context::Context;
use crate::http::message::Head;
use crate::platform::Platform;
use crate::policy::table::Requirements;
use crate::token::verifier::VerifiedToken;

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
