//! An isolate's copy of the revocation log, which lets warm requests go without storage.
//!
//! A copy younger than `REVOCATION_DELAY` decides alone, and is renewed in the background from half
//! that age. Without one, D1 is asked about the one token at hand, and that answer serves for the
//! same delay. Every age counts from before the query was sent.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::pin::pin;
use std::rc::Rc;

use futures_util::future::{Either, select};

use super::access::Signed;
use super::revocation::{self, Entry};
use crate::identity::Subject;
use crate::platform::log::Line;
use crate::platform::sql::fetch;
use crate::platform::{Fault, Platform};

/// About 7 MB. A longer log is not followed.
pub const MAX_ENTRIES: usize = 50_000;
const PAGE: usize = 5_000;
/// How long a complete copy serves past the delay while D1 fails.
const OUTAGE_ALLOWANCE_MS: i64 = 5 * 60_000;
/// During an outage, requests do not each wait for D1 to fail again.
const OUTAGE_RETRY_MS: i64 = 1_000;
/// With a copy to fall back on, a D1 that takes longer counts as failing.
const PATIENCE_MS: u32 = 1_000;
const OVERFLOW_RETRY_MS: i64 = 10 * 60_000;

/// What D1 last said about one token.
#[derive(Debug, Clone, Copy, Default)]
pub enum Verdict {
    #[default]
    Unasked,
    Live {
        as_of_ms: i64,
        epoch: u32,
    },
    Revoked,
}

#[derive(Default)]
struct LogCopy {
    /// Each subject's latest position, and that entry's expiry.
    entries: HashMap<Subject, (i64, i64)>,
    cursor: i64,
    /// `entries` holds all that was in the log at this time.
    complete_as_of_ms: Option<i64>,
    /// A time, not a flag, so that an abandoned renewal blocks nothing.
    next_renewal_ms: i64,
    /// Rises when `entries` is dropped, which outdates verdicts and renewals under way.
    epoch: u32,
    outage_until_ms: i64,
}

impl LogCopy {
    fn voids(&self, token: &Signed) -> bool {
        let later = |(position, _): &(i64, i64)| *position > token.claims().rev;
        token.subjects().iter().any(|subject| self.entries.get(subject).is_some_and(later))
    }

    fn is_younger_than(&self, age_ms: i64, now_ms: i64) -> bool {
        self.complete_as_of_ms.is_some_and(|as_of| now_ms - as_of < age_ms)
    }

    /// If D1 failed a moment ago, this request tries it again and the others do not wait for it.
    fn begin_probe(&mut self, now_ms: i64) {
        if now_ms < self.outage_until_ms + OUTAGE_RETRY_MS {
            self.outage_until_ms = now_ms + i64::from(PATIENCE_MS) + OUTAGE_RETRY_MS;
        }
    }

    fn add(&mut self, entry: Entry) {
        let known = self.entries.entry(entry.subject).or_default();
        *known = (*known).max((entry.position, entry.expires_at));
    }

    fn keep_within_bound(&mut self, now_ms: i64) {
        if self.entries.len() > MAX_ENTRIES {
            self.entries.retain(|_, (_, expires_at)| *expires_at >= now_ms / 1000);
        }
        if self.entries.len() > MAX_ENTRIES {
            let (epoch, next_renewal_ms) = (self.epoch.wrapping_add(1), now_ms + OVERFLOW_RETRY_MS);
            *self = Self { epoch, next_renewal_ms, ..Self::default() };
        }
    }
}

#[derive(Clone)]
pub struct Follower {
    copy: Rc<RefCell<LogCopy>>,
    delay_ms: i64,
}

impl Follower {
    pub fn new(delay_seconds: i64) -> Self {
        Self { copy: Rc::default(), delay_ms: delay_seconds * 1000 }
    }

    /// Takes in an entry that this isolate wrote, so that it holds here at once.
    pub fn note(&self, entry: Entry, now_ms: i64) {
        let mut copy = self.copy.borrow_mut();
        copy.add(entry);
        copy.keep_within_bound(now_ms);
    }

    pub async fn is_revoked(
        &self,
        platform: &impl Platform,
        token: &Signed,
        verdict: &Cell<Verdict>,
        now_ms: i64,
    ) -> Result<bool, Fault> {
        self.renew_if_due(platform, now_ms);
        if let Some(revoked) = self.recall(token, verdict.get(), now_ms) {
            return Ok(revoked);
        }
        let epoch = self.copy.borrow().epoch;
        match self.ask(platform, token, now_ms).await {
            Ok(found) if !found.is_empty() => verdict.set(Verdict::Revoked),
            Ok(_) if matches!(verdict.get(), Verdict::Revoked) => {}
            Ok(_) => verdict.set(Verdict::Live { as_of_ms: now_ms, epoch }),
            Err(fault) => self.ride_out(platform, fault)?,
        }
        Ok(matches!(verdict.get(), Verdict::Revoked) || self.copy.borrow().voids(token))
    }

    /// The entries that void the token, from D1.
    async fn ask(
        &self,
        platform: &impl Platform,
        token: &Signed,
        now_ms: i64,
    ) -> Result<Vec<Entry>, Fault> {
        let voiding =
            |batch: &mut _| revocation::voiding(batch, token.subjects(), token.claims().rev);
        let query = fetch(platform, voiding);
        let allowed_age_ms = self.delay_ms + OUTAGE_ALLOWANCE_MS - i64::from(PATIENCE_MS);
        if !self.copy.borrow().is_younger_than(allowed_age_ms, now_ms) {
            return query.await;
        }
        self.copy.borrow_mut().begin_probe(now_ms);
        let outcome = match select(pin!(query), pin!(platform.sleep(PATIENCE_MS))).await {
            Either::Left((outcome, _)) => outcome,
            Either::Right(_) => Err(Fault::Database("no answer within a second".into())),
        };
        outcome.inspect(|_| self.copy.borrow_mut().outage_until_ms = 0)
    }

    /// The answer, if memory holds one that is young enough.
    fn recall(&self, token: &Signed, verdict: Verdict, now_ms: i64) -> Option<bool> {
        let copy = self.copy.borrow();
        let answered = match verdict {
            _ if copy.voids(token) => return Some(true),
            Verdict::Revoked => return Some(true),
            Verdict::Live { as_of_ms, epoch } => {
                epoch == copy.epoch && (0..self.delay_ms).contains(&(now_ms - as_of_ms))
            }
            Verdict::Unasked => false,
        };
        let allowance = if now_ms < copy.outage_until_ms { OUTAGE_ALLOWANCE_MS } else { 0 };
        (answered || copy.is_younger_than(self.delay_ms + allowance, now_ms)).then_some(false)
    }

    /// Lets the copy stand in for a failing D1, if it is complete and not too old.
    fn ride_out(&self, platform: &impl Platform, fault: Fault) -> Result<(), Fault> {
        let (mut copy, now_ms) = (self.copy.borrow_mut(), platform.now_ms());
        if !copy.is_younger_than(self.delay_ms + OUTAGE_ALLOWANCE_MS, now_ms) {
            return Err(fault);
        }
        copy.outage_until_ms = now_ms + OUTAGE_RETRY_MS;
        Line::fault(&fault).write(platform);
        Ok(())
    }

    fn renew_if_due(&self, platform: &impl Platform, now_ms: i64) {
        if self.delay_ms == 0 || now_ms < self.copy.borrow().next_renewal_ms {
            return;
        }
        self.copy.borrow_mut().next_renewal_ms = now_ms + self.delay_ms / 2;
        let (follower, background) = (self.clone(), platform.clone());
        platform.spawn(async move {
            if let Err(fault) = follower.renew(&background).await {
                Line::fault(&fault).write(&background);
            }
        });
    }

    /// Renewals may overlap: each page starts at or before the cursor, and nothing here goes back.
    async fn renew(&self, platform: &impl Platform) -> Result<(), Fault> {
        let epoch = self.copy.borrow().epoch;
        while self.copy.borrow().epoch == epoch {
            let (cursor, asked_ms) = (self.copy.borrow().cursor, platform.now_ms());
            let page =
                fetch(platform, |batch| revocation::after(batch, cursor, asked_ms / 1000, PAGE))
                    .await?;
            let mut copy = self.copy.borrow_mut();
            if copy.epoch != epoch {
                break;
            }
            let is_last = page.len() < PAGE;
            for entry in page {
                copy.cursor = copy.cursor.max(entry.position);
                copy.add(entry);
            }
            if is_last {
                copy.complete_as_of_ms = copy.complete_as_of_ms.max(Some(asked_ms));
            }
            copy.keep_within_bound(asked_ms);
            if is_last {
                break;
            }
        }
        Ok(())
    }
}
