//! Limits on guessing passwords and codes.
//!
//! An attempt takes its place in D1 before the hash is computed, so parallel guesses cannot outrun
//! the count. A wrong password is answered only once its failure is recorded, so a place that was
//! abandoned told nobody anything and may simply lapse.

use edge_core::identity::Subject;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::{Batch, Statement, fetch_one, sql};
use serde::Deserialize;

use super::{ProofError, undo};
use crate::context::Context;
use crate::platform::Platform;

const ABANDONED_AFTER: i64 = 60;
const KNOWN_NETWORK_LIFETIME: i64 = 30 * 86_400;
/// The period of the Rate Limiting binding.
const NETWORK_PERIOD: i64 = 60;
/// How long to wait, again and again, while every place is held by an attempt still under way.
const WAITS_MS: [u32; 16] =
    [100, 200, 300, 400, 500, 500, 500, 500, 1000, 1000, 1000, 1000, 2000, 2000, 3000, 4000];

/// The per-address limit, which bounds the hashes and writes that one network can cause.
pub async fn limit_network(cx: &Context<impl Platform>, purpose: &str) -> Result<(), ProofError> {
    warn_without_address(cx);
    match cx.platform.within_rate_limit(&format!("{purpose} {}", cx.head.network())).await {
        Ok(true) => Ok(()),
        Ok(false) => Err(ProofError::Throttled { retry_after: NETWORK_PERIOD }),
        // The limits in D1 still hold, so this is no reason to stop everyone signing in.
        Err(fault) => {
            cx.log(LogLine::fault(&fault));
            Ok(())
        }
    }
}

/// The log event, and the health check's warning, for a request whose sender's address is not known.
pub const NO_ADDRESS: &str = "no_visitor_address";

/// Whether the address is missing. It is logged once an isolate.
pub fn warn_without_address(cx: &Context<impl Platform>) -> bool {
    let is_missing = cx.head.address().is_none();
    if is_missing && !cx.memory.has_warned_of_address.replace(true) {
        let cause = "The request has no CF-Connecting-IP, so all such callers share one throttle and one \
                     mail allowance. Turn off the managed transform \"Remove visitor IP headers\".";
        cx.log(LogLine::warning(NO_ADDRESS, cause));
    }
    is_missing
}

/// A place among the guesses that an account allows.
pub struct Attempt {
    id: String,
    subject: Subject,
    network: String,
    /// When `known_networks` would forget this network, or 0.
    known_until: i64,
    /// The most failures from all networks together.
    ceiling: i64,
}

#[derive(Deserialize)]
struct Place {
    known_until: i64,
}

#[derive(Deserialize)]
struct Block {
    until: i64,
}

// ?1 subject, ?2 network, ?3 now, ?4 limit for this network, ?5 ceiling across networks.
const LIVE: &str = "FROM sign_in_attempts WHERE subject = ?1 AND expires_at > ?3";
/// Strangers who reach the ceiling do not lock the owner out of a place they have signed in from.
const KNOWN: &str =
    "EXISTS (SELECT 1 FROM known_networks WHERE subject = ?1 AND network = ?2 AND expires_at > ?3)";

impl Attempt {
    pub async fn begin(cx: &Context<impl Platform>, subject: Subject) -> Result<Self, ProofError> {
        Self::wait_for_place(cx, subject, cx.config().limits.failures_from_all_networks).await
    }

    /// Codes are short, so all networks share one network's limit. They are counted apart from
    /// passwords, and no success forgives them.
    pub async fn begin_at_code(
        cx: &Context<impl Platform>,
        account: &Subject,
    ) -> Result<Self, ProofError> {
        Self::wait_for_place(cx, codes_of(account), cx.config().limits.failures_from_one_network)
            .await
    }

    async fn wait_for_place(
        cx: &Context<impl Platform>,
        subject: Subject,
        ceiling: i64,
    ) -> Result<Self, ProofError> {
        let (id, network) = (cx.platform.new_id()?.to_string(), cx.head.network());
        let attempt = Self { id, subject, network, known_until: 0, ceiling };
        for wait_ms in WAITS_MS {
            undo::catch_up(cx).await;
            // A write that fails may have been applied.
            let place = attempt.take_place(cx).await.inspect_err(|error| {
                if matches!(error, ProofError::Unavailable(_)) {
                    undo::add(cx, attempt.withdraw());
                }
            });
            if let Some(Place { known_until }) = place? {
                undo::add(cx, attempt.withdraw());
                return Ok(Self { known_until, ..attempt });
            }
            cx.platform.sleep(wait_ms).await;
        }
        Err(ProofError::Throttled { retry_after: 1 })
    }

    /// `None` if the places are taken, but not all by failures.
    async fn take_place(&self, cx: &Context<impl Platform>) -> Result<Option<Place>, ProofError> {
        let Self { id, subject, network, .. } = self;
        let (limit, ceiling) = (cx.config().limits.failures_from_one_network, self.ceiling);
        let now = cx.platform.now();
        let take = format!(
            "INSERT INTO sign_in_attempts (id, subject, network, failed, expires_at)
             SELECT ?6, ?1, ?2, 0, ?3 + {ABANDONED_AFTER}
             WHERE (SELECT count(*) {LIVE} AND network = ?2) < ?4
               AND ({KNOWN} OR (SELECT count(*) {LIVE}) < ?5)
             RETURNING coalesce((SELECT known.expires_at FROM known_networks AS known
                                 WHERE known.subject = ?1 AND known.network = ?2), 0) AS known_until"
        );
        let take = sql!(take, subject, network, now, limit, ceiling, id);
        if let Some(place) = fetch_one(&cx.platform, |batch| batch.query(take)).await? {
            return Ok(Some(place));
        }
        let latest = "AND failed ORDER BY expires_at DESC LIMIT 1 OFFSET";
        let block = format!(
            "SELECT max(coalesce((SELECT expires_at {LIVE} AND network = ?2 {latest} ?4 - 1), 0),
                        coalesce((SELECT expires_at {LIVE} AND NOT {KNOWN} {latest} ?5 - 1), 0)) AS until"
        );
        let block = sql!(block, subject, network, now, limit, ceiling);
        match fetch_one(&cx.platform, |batch| batch.query(block)).await? {
            Some(Block { until }) if until > now => {
                Err(ProofError::Throttled { retry_after: until - now })
            }
            _ => Ok(None),
        }
    }

    pub fn fail(&self, now: i64, window: i64) -> Statement {
        sql!(
            "INSERT OR REPLACE INTO sign_in_attempts (id, subject, network, failed, expires_at)
             VALUES (?1, ?2, ?3, 1, ?4)",
            self.id,
            self.subject,
            self.network,
            now + window,
        )
    }

    /// Gives the place back without counting anything.
    pub fn withdraw(&self) -> Statement {
        sql!(
            "DELETE FROM sign_in_attempts WHERE subject = ?1 AND id = ?2 AND NOT failed",
            self.subject,
            self.id
        )
    }

    /// Forgives this network's failures, and no other's.
    pub fn succeed(&self, batch: &mut Batch, now: i64) {
        let Self { id, subject, network, known_until, .. } = self;
        batch.run(sql!(
            "DELETE FROM sign_in_attempts WHERE subject = ?1 AND network = ?2 AND (failed OR id = ?3)",
            subject,
            network,
            id,
        ));
        // Renewed once a day at most, to save a write on most sign-ins.
        if *known_until < now + KNOWN_NETWORK_LIFETIME - 86_400 {
            batch.run(sql!(
                "INSERT INTO known_networks (subject, network, expires_at) VALUES (?1, ?2, ?3)
                 ON CONFLICT DO UPDATE SET expires_at = ?3",
                subject,
                network,
                now + KNOWN_NETWORK_LIFETIME,
            ));
        }
    }
}

pub fn clear(subject: &Subject) -> Statement {
    sql!("DELETE FROM sign_in_attempts WHERE subject = ?1", subject)
}

pub fn codes_of(account: &Subject) -> Subject {
    Subject::new("factor", account.as_str())
}
