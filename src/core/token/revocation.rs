//! The revocation log in D1.
//!
//! A token records the log's position at the moment its account and client were read. An entry
//! voids the tokens of its subject that record a lower position. Order in the log decides, not
//! time, so a sign-in in the same second as a password change works.

use serde::{Deserialize, Serialize};

use crate::identity::Subject;
use crate::platform::Fault;
use crate::platform::sql::{Batch, Constraint, Slot, sql};
use crate::text::encoding::json;

/// How long a request may take from reading its [`LogPosition`] to signing its token.
const ISSUE_WINDOW: i64 = 300;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Entry {
    pub position: i64,
    pub subject: Subject,
    pub expires_at: i64,
}

/// Appends for each subject an entry that lasts as long as any token issued so far.
pub fn append(batch: &mut Batch, subjects: &[Subject], now_ms: i64) -> Slot<Entry> {
    append_each(batch, "?1", &json(&subjects), now_ms)
}

/// `subjects` is an expression in `?1` that gives a JSON list.
///
/// Positions always rise. They also keep up with the clock, so that entries written after a restore
/// from backup still outrank the tokens issued before it.
pub fn append_each(batch: &mut Batch, subjects: &str, value: &str, now_ms: i64) -> Slot<Entry> {
    let text = format!(
        "INSERT INTO revocations (position, subject, expires_at)
         SELECT max(?2, (SELECT coalesce(max(position), 0) + 1 FROM revocations)) + key, value, expires_at
         FROM token_horizon, json_each({subjects}) RETURNING position, subject, expires_at"
    );
    batch.query(sql!(text, value, now_ms))
}

/// Finds an entry that voids a token with these subjects, issued at `position`.
pub fn voiding(batch: &mut Batch, subjects: &[Subject; 3], position: i64) -> Slot<Entry> {
    let [a, b, c] = subjects;
    batch.query(sql!(
        format!("SELECT position, subject, expires_at {VOIDING} LIMIT 1"),
        a,
        b,
        c,
        position
    ))
}

/// Rolls the batch back if [`voiding`] would find an entry.
pub fn require_none(batch: &mut Batch, subjects: &[Subject; 3], position: i64) {
    let [a, b, c] = subjects;
    batch.require(
        Constraint::RowUnchanged,
        sql!(format!("NOT EXISTS (SELECT 1 {VOIDING})"), a, b, c, position),
    );
}

const VOIDING: &str = "FROM revocations WHERE subject IN (?1, ?2, ?3) AND position > ?4";

pub fn of(batch: &mut Batch, subject: &Subject) -> Slot<Entry> {
    batch.query(sql!(
        "SELECT position, subject, expires_at FROM revocations WHERE subject = ?1",
        subject
    ))
}

#[derive(Deserialize)]
pub struct Count {
    pub subjects: i64,
}

/// How many subjects have a live entry, up to `most`.
pub fn count_subjects(batch: &mut Batch, now: i64, most: usize) -> Slot<Count> {
    let text = format!(
        "SELECT count(*) AS subjects
         FROM (SELECT DISTINCT +subject FROM revocations WHERE expires_at >= ?1 LIMIT {most})"
    );
    batch.query(sql!(text, now))
}

/// The live entries after `cursor`, in order.
pub fn after(batch: &mut Batch, cursor: i64, now: i64, limit: usize) -> Slot<Entry> {
    let text = format!(
        "SELECT position, subject, expires_at FROM revocations
         WHERE position > ?1 AND +expires_at >= ?2 ORDER BY position LIMIT {limit}"
    );
    batch.query(sql!(text, cursor, now))
}

/// Permission to issue one access token. It is read in the same batch as the account and the client.
#[derive(Debug, Clone, Copy, Deserialize)]
pub struct LogPosition {
    pub position: i64,
    /// No later entry was written before this second. It is the token's time of issue, for which
    /// the revocation cache takes the token's word.
    pub taken_at: i64,
    /// Every later entry lasts at least until then.
    pub horizon: i64,
}

impl LogPosition {
    /// Moves the horizon past the token's expiry, in steps, so that few requests write.
    /// The position comes in the row of `beside`, and so only if that query finds one.
    pub fn take<T>(batch: &mut Batch, beside: &Slot<T>, now: i64, lifetime: i64) -> Slot<Self> {
        let needed = now + lifetime + ISSUE_WINDOW;
        let next = needed + ISSUE_WINDOW;
        batch.run(sql!(
            "UPDATE token_horizon SET expires_at = ?2 WHERE expires_at < ?1",
            needed,
            next
        ));
        let columns = sql!(
            "(SELECT coalesce(max(position), 0) FROM revocations) AS position, ? AS taken_at,
             (SELECT max(expires_at, ?) FROM token_horizon) AS horizon",
            now,
            needed
        );
        batch.widen(beside, columns)
    }

    /// Rolls the batch back if an entry has overtaken the log position. So a token that is handed out only
    /// after the batch may date from `now`.
    pub fn confirm(self, batch: &mut Batch, subjects: &[Subject; 3], now: i64) -> Self {
        require_none(batch, subjects, self.position);
        Self { taken_at: now, ..self }
    }

    /// Refuses a token that could outlive the entries meant to stop it.
    pub fn covers(self, expires_at: i64) -> Result<(), Fault> {
        (expires_at <= self.horizon)
            .then_some(())
            .ok_or_else(|| Fault::Runtime("the request stalled before its token was signed".into()))
    }
}
