//! How an isolate follows the revocation log, so that few requests wait for storage.
//!
//! A token passes if it is known to have been live less than `REVOCATION_DELAY` ago. The cheapest
//! witness that will do is taken:
//!
//! 1. memory: this isolate's copy of the log, an earlier answer from D1, or the token's own time of issue;
//! 2. the copy that another isolate of this location has shared;
//! 3. D1, about the one token.
//!
//! Every age counts from before the query that it rests on was sent.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::log_copy::LogCopy;
use super::revocable::{Revocable, RevocationStatus};
use super::revocation::{self, Entry};
use super::secret::TokenSecret;
use super::shared_copy::SharedCopy;
use crate::platform::log::LogLine;
use crate::platform::sql::fetch;
use crate::platform::{Fault, Platform, within};

const PAGE: usize = 5_000;
/// How long a complete copy serves past the delay while D1 fails.
const OUTAGE_ALLOWANCE_MS: i64 = 5 * 60_000;
/// During an outage, requests do not each wait for D1 to fail again.
const OUTAGE_RETRY_MS: i64 = 1_000;
/// With a copy to fall back on, a D1 that takes longer counts as failing.
const PATIENCE_MS: u32 = 1_000;
/// Without one, a request is told within five seconds that D1 does not answer.
pub const LONGEST_WAIT_MS: u32 = 4_000;
const OVERFLOW_RETRY_MS: i64 = 10 * 60_000;
/// The log event, and the health check's warning, for a log that is too long to copy.
pub const OVERFLOW: &str = "revocation_log_overflow";

pub struct RevocationCache {
    delay_ms: i64,
    key: TokenSecret,
    copy: RefCell<LogCopy>,
    /// A time, not a flag, so that an abandoned renewal blocks nothing.
    next_renewal_ms: Cell<i64>,
    outage_until_ms: Cell<i64>,
    /// Random. Names this isolate in the copies that it shares.
    name: u32,
    /// The copy's epoch when an overflow was last logged.
    logged_epoch: Cell<u32>,
}

impl RevocationCache {
    pub fn new(delay_seconds: i64, key: TokenSecret, name: u32) -> Rc<Self> {
        Rc::new(Self {
            delay_ms: delay_seconds * 1000,
            key,
            copy: RefCell::default(),
            next_renewal_ms: Cell::default(),
            outage_until_ms: Cell::default(),
            name,
            logged_epoch: Cell::default(),
        })
    }

    /// Takes in entries that this isolate wrote, so that they hold here at once.
    pub fn note(&self, entries: Vec<Entry>, now_ms: i64) {
        self.copy.borrow_mut().note(entries, now_ms);
    }

    fn log_if_dropped(&self, platform: &impl Platform) {
        let epoch = self.copy.borrow().epoch();
        if self.logged_epoch.replace(epoch) != epoch {
            overflow_warning().write(platform);
        }
    }

    /// Whether the token is revoked, if memory holds an answer that is young enough.
    pub fn recall(&self, token: &Revocable, now_ms: i64) -> Option<bool> {
        let copy = self.copy.borrow();
        let is_recent = |time_ms: i64| (0..self.delay_ms).contains(&(now_ms - time_ms));
        let is_known_live = match token.status.get() {
            _ if copy.voids(token) => return Some(true),
            RevocationStatus::Revoked => return Some(true),
            RevocationStatus::Live { as_of_ms, epoch } => {
                epoch == copy.epoch() && is_recent(as_of_ms)
            }
            RevocationStatus::Unasked => false,
        };
        // A copy that was dropped since may have held an entry that `note` took in.
        let issued_ms = self.on_our_clock(token.issued_at * 1000);
        let is_young = is_recent(issued_ms) && !copy.was_dropped_after(issued_ms);
        let allowance = if now_ms < self.outage_until_ms.get() { OUTAGE_ALLOWANCE_MS } else { 0 };
        (is_known_live || is_young || copy.is_younger_than(self.delay_ms + allowance, now_ms))
            .then_some(false)
    }

    pub async fn is_revoked(
        self: &Rc<Self>,
        platform: &impl Platform,
        issuer: &str,
        token: &Revocable,
        now_ms: i64,
    ) -> Result<bool, Fault> {
        if let Some(revoked) = self.recall(token, now_ms) {
            self.renew_if_due(platform, issuer, now_ms, false);
            return Ok(revoked);
        }
        // Boxed, or every warm request would carry this future's state.
        Box::pin(self.find_out(platform, issuer, token)).await
    }

    async fn find_out(
        self: &Rc<Self>,
        platform: &impl Platform,
        issuer: &str,
        token: &Revocable,
    ) -> Result<bool, Fault> {
        self.consult_shared(platform, issuer, Some(token)).await;
        let now_ms = platform.now_ms();
        self.log_if_dropped(platform);
        self.renew_if_due(platform, issuer, now_ms, true);
        if let Some(revoked) = self.recall(token, now_ms) {
            return Ok(revoked);
        }
        let epoch = self.copy.borrow().epoch();
        match self.ask(platform, token, now_ms).await {
            Ok(found) if found.is_empty() => {
                token.learn(RevocationStatus::Live { as_of_ms: now_ms, epoch })
            }
            Ok(_) => token.learn(RevocationStatus::Revoked),
            Err(fault) => self.ride_out(platform, fault)?,
        }
        Ok(matches!(token.status.get(), RevocationStatus::Revoked)
            || self.copy.borrow().voids(token))
    }

    /// The earliest that another machine's time can be on ours. A tenth of the delay is set aside
    /// for clocks that disagree. A result in the future shows that they disagree by more.
    fn on_our_clock(&self, their_ms: i64) -> i64 {
        their_ms - self.delay_ms / 10
    }

    /// The entries that void the token, from D1.
    async fn ask(
        &self,
        platform: &impl Platform,
        token: &Revocable,
        now_ms: i64,
    ) -> Result<Vec<Entry>, Fault> {
        let voiding = |batch: &mut _| revocation::voiding(batch, &token.subjects, token.position);
        let query = fetch(platform, voiding);
        let allowed_age_ms = self.delay_ms + OUTAGE_ALLOWANCE_MS - i64::from(PATIENCE_MS);
        if !self.copy.borrow().is_younger_than(allowed_age_ms, now_ms) {
            let outcome = within(platform, LONGEST_WAIT_MS, query).await;
            return outcome.unwrap_or_else(|| Err(Fault::Database("no answer in time".into())));
        }
        // If D1 failed a moment ago, this request tries it again and the others do not wait for it.
        if now_ms < self.outage_until_ms.get() + OUTAGE_RETRY_MS {
            self.outage_until_ms.set(now_ms + i64::from(PATIENCE_MS) + OUTAGE_RETRY_MS);
        }
        let outcome = within(platform, PATIENCE_MS, query).await;
        let outcome =
            outcome.unwrap_or_else(|| Err(Fault::Database("no answer within a second".into())));
        outcome.inspect(|_| self.outage_until_ms.set(0))
    }

    /// Lets the copy stand in for a failing D1, if it is complete and not too old.
    fn ride_out(&self, platform: &impl Platform, fault: Fault) -> Result<(), Fault> {
        let now_ms = platform.now_ms();
        if !self.copy.borrow().is_younger_than(self.delay_ms + OUTAGE_ALLOWANCE_MS, now_ms) {
            return Err(fault);
        }
        self.outage_until_ms.set(now_ms + OUTAGE_RETRY_MS);
        LogLine::fault(&fault).write(platform);
        Ok(())
    }

    /// Learns what the shared copy can tell, and gives whether that has put off the next renewal.
    async fn consult_shared(
        &self,
        platform: &impl Platform,
        issuer: &str,
        token: Option<&Revocable>,
    ) -> bool {
        if self.delay_ms == 0 {
            return false;
        }
        let Some(SharedCopy { author, tail }) = SharedCopy::read(platform, &self.key, issuer).await
        else {
            return false;
        };
        let (now_ms, as_of_ms) = (platform.now_ms(), self.on_our_clock(tail.as_of_ms));
        let name = self.name;
        if author == name || !(0..self.delay_ms).contains(&(now_ms - as_of_ms)) {
            return false;
        }
        let mut copy = self.copy.borrow_mut();
        // As in `recall`: it may be older than an entry that was noted here and then dropped.
        if copy.was_dropped_after(as_of_ms) {
            return false;
        }
        if tail.start > copy.cursor() {
            // Older entries are missing here, but they cannot void a token that came after them.
            if let Some(token) = token.filter(|token| token.position >= tail.start) {
                token.learn(RevocationStatus::Live { as_of_ms, epoch: copy.epoch() });
            }
            copy.note(tail.entries, now_ms);
            return false;
        }
        copy.extend(tail.entries, Some(as_of_ms), now_ms);
        // Its author renews it at half the delay. Should that one go quiet, the others come in
        // turn, from 60% to 80% of the delay, and each finds the work of the one before.
        let turn_ms = tail.as_of_ms + self.delay_ms * (600 + i64::from(name % 200)) / 1000;
        if turn_ms > now_ms {
            self.next_renewal_ms.set(turn_ms);
        }
        turn_ms > now_ms
    }

    fn renew_if_due(
        self: &Rc<Self>,
        platform: &impl Platform,
        issuer: &str,
        now_ms: i64,
        has_consulted: bool,
    ) {
        if self.delay_ms == 0
            || now_ms < self.next_renewal_ms.get()
            || self.copy.borrow().was_dropped_after(now_ms - OVERFLOW_RETRY_MS)
        {
            return;
        }
        self.next_renewal_ms.set(now_ms + self.delay_ms / 2);
        let (cache, background, issuer) = (self.clone(), platform.clone(), issuer.to_owned());
        platform.spawn(async move {
            if !has_consulted && cache.consult_shared(&background, &issuer, None).await {
                return;
            }
            if let Err(fault) = cache.renew(&background, &issuer).await {
                LogLine::fault(&fault).write(&background);
            }
            cache.log_if_dropped(&background);
        });
    }

    /// Reads the log from the cursor to its end, and shares that end.
    async fn renew(&self, platform: &impl Platform, issuer: &str) -> Result<(), Fault> {
        let epoch = self.copy.borrow().epoch();
        let is_kept = || self.copy.borrow().epoch() == epoch;
        while is_kept() {
            let (cursor, asked_ms) = (self.copy.borrow().cursor(), platform.now_ms());
            let after = |batch: &mut _| revocation::after(batch, cursor, asked_ms / 1000, PAGE);
            let page = fetch(platform, after).await?;
            let as_of_ms = (page.len() < PAGE).then_some(asked_ms);
            if is_kept() {
                self.copy.borrow_mut().extend(page, as_of_ms, platform.now_ms());
            }
            if is_kept() && as_of_ms.is_some() {
                let tail = self.copy.borrow().tail(asked_ms);
                let shared = SharedCopy { author: self.name, tail };
                shared.write(platform, &self.key, issuer, self.delay_ms / 1000).await;
                break;
            }
        }
        Ok(())
    }
}

pub fn overflow_warning() -> LogLine<'static> {
    let cause = "The revocation log names over 50,000 subjects, which is too many to copy. Until entries \
                 expire, D1 is asked about each token, and a D1 outage stops every signed-in request.";
    LogLine::warning(OVERFLOW, cause)
}
