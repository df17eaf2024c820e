//! A browser's session as evidence.

use crate::context::Context;
use crate::gate::session_cookie::Visit;
use crate::platform::Platform;
use crate::proof::evidence::Evidence;

pub fn evidence_of(cx: &Context<impl Platform>, visit: &Visit) -> Evidence {
    Evidence::of_session(
        visit.account.clone(),
        &visit.session,
        visit.log.position,
        cx.platform.now(),
    )
}
