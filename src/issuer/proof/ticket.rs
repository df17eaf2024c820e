//! Evidence that is not yet enough, carried by its holder to the next step of a sign-in. Anything
//! that voids the account's tokens voids it too.

use edge_core::identity::{AccountKind, Subject};
use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Slot};
use edge_core::text::secret::Secret;
use edge_core::token::methods::Methods;
use edge_core::token::revocation::{self, LogPosition};
use serde::{Deserialize, Serialize};

use super::evidence::{Evidence, FRESH_FOR};
use super::undo;
use crate::context::Context;
use crate::identity::account::{self, Account};
use crate::platform::Platform;
use crate::token::sealed::Seal;

const TICKET: Seal = Seal("eat1_");

#[derive(Serialize, Deserialize)]
struct Ticket {
    kind: AccountKind,
    id: String,
    methods: Methods,
    is_fresh: bool,
    session_id: Option<String>,
    position: i64,
}

pub fn is_ticket(text: &str) -> bool {
    text.starts_with(TICKET.0)
}

/// One that covers a ticket as well as a token.
pub fn read_log_position<T>(
    cx: &Context<impl Platform>,
    batch: &mut Batch,
    beside: &Slot<T>,
) -> Slot<LogPosition> {
    LogPosition::take(
        batch,
        beside,
        cx.platform.now(),
        cx.config().lifetimes.access_token.max(FRESH_FOR),
    )
}

/// Commits what the evidence has spent. `binding` is what its holder must show with the ticket.
pub async fn issue(
    cx: &Context<impl Platform>,
    evidence: &Evidence,
    log: LogPosition,
    binding: &str,
) -> Result<Secret, Fault> {
    undo::commit(cx, &evidence.batch).await?;
    let Evidence { account, methods, is_fresh, session_id, .. } = evidence;
    let ticket = Ticket {
        kind: account.kind,
        id: account.id.clone(),
        methods: methods.clone(),
        is_fresh: *is_fresh,
        session_id: session_id.clone(),
        position: log.position,
    };
    let expires_at = log.horizon.min(cx.platform.now() + FRESH_FOR);
    Ok(Secret::new(TICKET.close(&cx.config().token_secret, binding, &ticket, expires_at)))
}

/// `None` if it is not ours, has expired or is void.
pub async fn redeem(
    cx: &Context<impl Platform>,
    text: &str,
    binding: &str,
) -> Result<Option<(Evidence, LogPosition)>, Fault> {
    let Some((_, ticket)) =
        TICKET.open::<Ticket>(&cx.config().token_secret, binding, text, cx.platform.now())
    else {
        return Ok(None);
    };
    let owner = ticket.kind.subject(&ticket.id);
    let subjects =
        [Subject::session(ticket.session_id.as_deref().unwrap_or("")), owner.clone(), owner];
    let mut batch = Batch::default();
    let voiding = revocation::voiding(&mut batch, &subjects, ticket.position);
    let account = account::by_id(&mut batch, ticket.kind, &ticket.id);
    let log = read_log_position(cx, &mut batch, &account);
    let results = batch.commit(&cx.platform).await?;
    let is_void = results.first(&voiding)?.is_some();
    let Some(account) = results.first(&account)?.filter(Account::is_active).filter(|_| !is_void)
    else {
        return Ok(None);
    };
    cx.concerns(&account.id);
    let mut evidence = Evidence {
        is_fresh: ticket.is_fresh,
        session_id: ticket.session_id,
        ..Evidence::new(account, ticket.methods)
    };
    revocation::require_none(&mut evidence.batch, &subjects, ticket.position);
    Ok(Some((evidence, results.one(&log)?)))
}
