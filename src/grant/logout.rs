//! Ending one login session.

use serde_json::json;

use crate::audit::Event;
use crate::context::Context;
use crate::identity::Subject;
use crate::platform::log::Line;
use crate::platform::sql::{Batch, Rule, fetch};
use crate::platform::{Fault, Platform};
use crate::token::{revocation, session};

/// Kills the refresh token and voids the access tokens. A second call writes nothing, so that one
/// dead token cannot be used to fill the log or the audit trail.
pub async fn end_session(
    cx: &Context<impl Platform>,
    session_id: &str,
    event: Event,
) -> Result<(), Fault> {
    let (subject, now_ms) = (Subject::session(session_id), cx.platform.now_ms());
    let event = event.detail(json!({ "session_id": session_id }));
    let mut batch = Batch::default();
    revocation::require_unlisted(&mut batch, &subject);
    batch.run(session::delete(session_id));
    batch.run(event.record());
    let entry = revocation::append(&mut batch, std::slice::from_ref(&subject), now_ms);
    let entries = match batch.commit(&cx.platform).await {
        Err(fault) if fault.broke(Rule::RowUnchanged) => {
            fetch(&cx.platform, |batch| revocation::of(batch, &subject)).await?
        }
        outcome => {
            let entries = outcome?.all(&entry)?;
            cx.log(Line { session_id: Some(session_id), ..Line::info(&event.action) });
            entries
        }
    };
    for entry in entries {
        cx.isolate.verifier.revocations.note(entry, now_ms);
    }
    Ok(())
}
