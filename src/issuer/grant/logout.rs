//! Ending one login session.

use edge_core::identity::Subject;
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::{Batch, Constraint, Results, Slot, fetch};
use edge_core::token::revocation::{self, Entry};
use serde_json::json;

use crate::audit::Event;
use crate::context::Context;
use crate::platform::Platform;
use crate::token::session::Session;
use crate::token::session_end;

/// Kills the refresh token and voids the access tokens. A second call writes nothing, so that one
/// dead token cannot be used to fill the log or the audit trail.
pub async fn end_session(
    cx: &Context<impl Platform>,
    session_id: &str,
    event: Event,
) -> Result<(), Fault> {
    let subject = Subject::session(session_id);
    let event = event.detail(json!({ "session_id": session_id }));
    let mut batch = Batch::default();
    session_end::require_not_ended(&mut batch, session_id);
    batch.run(event.record());
    let ending = Ending::add(cx, &mut batch, session_id);
    match batch.commit(&cx.platform).await {
        Err(fault) if fault.broke(Constraint::RowUnchanged) => {
            cx.platform.note_revocations(
                &fetch(&cx.platform, |batch| revocation::of(batch, &subject)).await?,
            );
        }
        outcome => {
            ending.take_effect(cx, &outcome?)?;
            cx.log(LogLine { session_id: Some(session_id), ..LogLine::info(&event.action) });
        }
    }
    Ok(())
}

/// The sign-in has succeeded by now, so a fault is only logged, and the next sign-in catches up.
pub(super) async fn end_least_used(cx: &Context<impl Platform>, newest: &Session) {
    let mut batch = Batch::default();
    let ending = Ending(session_end::over_the_limit(&mut batch, newest, cx.platform.now_ms()));
    batch.run(cx.event("session_limit_reached").on(&newest.owner()).folded());
    let results = batch.commit(&cx.platform).await;
    if let Err(fault) = results.and_then(|results| ending.take_effect(cx, &results)) {
        cx.log(LogLine::fault(&fault));
    }
}

/// The end of a login session, and of those started through it, as part of a batch.
pub(super) struct Ending(pub Slot<Entry>);

impl Ending {
    pub fn add(cx: &Context<impl Platform>, batch: &mut Batch, session_id: &str) -> Self {
        Self(session_end::with_its_apps(batch, session_id, cx.platform.now_ms()))
    }

    /// So that it holds in this isolate at once.
    pub fn take_effect(self, cx: &Context<impl Platform>, results: &Results) -> Result<(), Fault> {
        results.all(&self.0).map(|entries| cx.platform.note_revocations(&entries))
    }
}
