//! Taking back what a request wrote before it failed, such as its place in the throttle. A fault must
//! neither count as a guess nor spend a code. Every statement here may run late, or twice.

use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Results, Statement};

use crate::context::Context;
use crate::platform::Platform;

/// What does not fit is lost. A place in the throttle also lapses by itself.
const MAX_PENDING: usize = 200;

/// Has `statement` run when the request ends, unless it gets as far as [`commit`].
pub fn add(cx: &Context<impl Platform>, statement: Statement) {
    cx.undo.borrow_mut().push(statement);
}

/// Commits the request's last write, after which there is nothing to undo.
pub async fn commit(cx: &Context<impl Platform>, batch: &Batch) -> Result<Results, Fault> {
    batch.commit(&cx.platform).await.inspect(|_| forget(cx))
}

pub fn forget(cx: &Context<impl Platform>) {
    cx.undo.take();
}

/// If D1 fails now too, the isolate keeps the statements for [`catch_up`].
pub async fn run(cx: &Context<impl Platform>) {
    run_or_keep(cx, cx.undo.take()).await;
}

/// Goes before anything that an earlier request's leftovers could stand in the way of.
pub async fn catch_up(cx: &Context<impl Platform>) {
    run_or_keep(cx, cx.memory.pending_undo.take()).await;
}

async fn run_or_keep(cx: &Context<impl Platform>, statements: Vec<Statement>) {
    if !statements.is_empty()
        && cx.platform.transact(&statements).await.is_err_and(|fault| !fault.is_refusal())
    {
        let mut pending = cx.memory.pending_undo.borrow_mut();
        if pending.len() + statements.len() <= MAX_PENDING {
            pending.extend(statements);
        }
    }
}
