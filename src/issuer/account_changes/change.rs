//! A batch that cannot be committed without its audit event, and that ends the tokens it outdates.

use std::mem::take;

use edge_core::identity::{AccountKind, Subject};
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::{Batch, Results, Slot, fetch};
use edge_core::token::revocation::{self, Entry};
use serde_json::{Value, json};

use crate::audit::Event;
use crate::context::Context;
use crate::identity::revision::{self, Revision};
use crate::identity::{account, consent, factor};
use crate::platform::Platform;
use crate::proof::evidence::Evidence;
use crate::proof::undo;
use crate::token::mail_link::{self, Purpose};
use crate::token::{authorization_code, session, session_end};

pub struct Change<'a, P> {
    cx: &'a Context<P>,
    actor: Subject,
    pub batch: Batch,
    voided: Vec<Slot<Entry>>,
    may_remove_a_superuser: bool,
}

impl<'a, P: Platform> Change<'a, P> {
    pub fn new(cx: &'a Context<P>, actor: Subject) -> Self {
        Self {
            cx,
            actor,
            batch: Batch::default(),
            voided: Vec::new(),
            may_remove_a_superuser: false,
        }
    }

    /// By the account itself, and only if what `evidence` rests on still holds.
    pub fn by_owner(cx: &'a Context<P>, evidence: &mut Evidence) -> Self {
        Self { batch: take(&mut evidence.batch), ..Self::new(cx, evidence.account().subject()) }
    }

    /// Voids the access tokens issued so far to `subjects`. Refresh tokens are not touched.
    pub fn void_tokens(&mut self, subjects: &[Subject]) {
        if !subjects.is_empty() {
            self.voided.push(revocation::append(
                &mut self.batch,
                subjects,
                self.cx.platform.now_ms(),
            ));
        }
    }

    /// Ends every login session, and all that one of them could have left behind to come back by.
    pub fn end_sessions(&mut self, kind: AccountKind, ids: &[&str]) {
        if ids.is_empty() {
            return;
        }
        let subjects: Vec<_> = ids.iter().map(|id| kind.subject(id)).collect();
        self.void_tokens(&subjects);
        self.batch.run(session::delete_all_of(kind, ids));
        self.batch.run(mail_link::delete_of(&subjects, Some(Purpose::NewAddress)));
        self.batch.run(factor::delete_pending_of(kind, ids));
        if kind == AccountKind::User {
            self.batch.run(consent::delete_all_of(ids));
        }
    }

    /// Withdraws a user's consent to a client, and with it the client's codes and tokens. Where there is
    /// none, nothing is written.
    pub async fn disconnect(mut self, user_id: &str, client_id: &str) -> Result<(), Fault> {
        consent::require(&mut self.batch, user_id, client_id);
        self.batch.run(consent::delete(user_id, client_id));
        self.batch.run(authorization_code::delete_all_at(user_id, client_id));
        let (cx, now_ms) = (self.cx, self.cx.platform.now_ms());
        self.voided.push(session_end::at_client(&mut self.batch, user_id, client_id, now_ms));
        let outcome =
            self.commit("consent_withdrawn", Some(&Subject::client(client_id)), json!({})).await;
        let Err(fault) = outcome else { return Ok(()) };
        let left =
            fetch(&cx.platform, |batch| consent::at_client(batch, user_id, client_id)).await?;
        if left.is_empty() { Ok(()) } else { Err(fault) }
    }

    pub fn revise(&mut self, kind: AccountKind, revisions: &[Revision]) {
        if revisions.is_empty() {
            return;
        }
        revision::apply(&mut self.batch, kind, revisions, self.cx.platform.now());
        let changes = revisions.iter().filter(|revision| revision.is_change());
        let (ending, voiding): (Vec<_>, Vec<_>) =
            changes.partition(|revision| revision.ends_sessions());
        self.end_sessions(kind, &ending.iter().map(|revision| &*revision.id).collect::<Vec<_>>());
        self.void_tokens(
            &voiding.iter().map(|revision| kind.subject(&revision.id)).collect::<Vec<_>>(),
        );
        // A password that someone else sets may be a reset, at a help desk or at the origin.
        let is_reset = |revision: &&&Revision| {
            revision.password_hash.is_some() && kind.subject(&revision.id) != self.actor
        };
        let reset: Vec<_> = ending.iter().filter(is_reset).map(|revision| &*revision.id).collect();
        if !reset.is_empty() {
            self.batch.run(factor::distrust_passkeys(kind, &reset));
        }
        let outdated = revisions.iter().filter(|revision| revision.ends_links());
        self.end_links(&outdated.map(|revision| kind.subject(&revision.id)).collect::<Vec<_>>());
        let demotes = |revision: &Revision| revision.roles.is_some() || revision.status.is_some();
        self.may_remove_a_superuser |= kind == AccountKind::Admin && revisions.iter().any(demotes);
    }

    pub fn delete(&mut self, kind: AccountKind, ids: &[&str]) {
        if !ids.is_empty() {
            self.batch.run(account::delete(kind, ids));
            self.end_sessions(kind, ids);
            self.end_links(&ids.iter().map(|id| kind.subject(id)).collect::<Vec<_>>());
            self.may_remove_a_superuser |= kind == AccountKind::Admin;
        }
    }

    /// So that undoing the change brings none of them back.
    fn end_links(&mut self, owners: &[Subject]) {
        if !owners.is_empty() {
            self.batch.run(mail_link::delete_of(owners, None));
        }
    }

    pub async fn commit(
        mut self,
        action: &str,
        target: Option<&Subject>,
        detail: Value,
    ) -> Result<Results, Fault> {
        let cx = self.cx;
        if self.may_remove_a_superuser {
            account::require_a_superuser(&mut self.batch);
        }
        let event =
            Event { target: target.cloned(), ..cx.event(action).by(&self.actor).detail(detail) };
        self.batch.run(event.record());
        let results = undo::commit(cx, &self.batch).await?;
        for slot in &self.voided {
            let entries = results.all(slot)?;
            let cause = match &entries[..] {
                [only] => format!("{action} {}", only.subject.as_str()),
                many => format!("{action} of {}", many.len()),
            };
            cx.log(LogLine { cause: Some(cause), ..LogLine::info("tokens_voided") });
            cx.platform.note_revocations(&entries);
        }
        Ok(results)
    }
}
