//! The cron job: deletes expired rows, in batches small enough not to hold up sign-ins.

use crate::config::Config;
use crate::platform::sql::{fetch, sql};
use crate::platform::{Clock, Database, Fault};

const ROWS_PER_BATCH: usize = 1000;
/// Five tables at this rate stay well inside D1's 1,000 queries an invocation.
const BATCHES_PER_TABLE: usize = 50;

/// Gives the number of rows deleted. What is left over waits for the next run.
pub async fn prune(platform: &(impl Database + Clock), config: &Config) -> Result<usize, Fault> {
    let now = platform.now();
    let expired = [
        ("login_sessions", "expires_at < ?1", now),
        // The newest entry stays, because the log's position must never go back.
        (
            "revocations",
            "expires_at < ?1 AND position < (SELECT max(position) FROM revocations)",
            now,
        ),
        ("sign_in_attempts", "expires_at < ?1", now),
        ("known_networks", "expires_at < ?1", now),
        ("audit_events", "at < ?1", now - config.audit_retention),
    ];
    let mut total = 0;
    for (table, condition, time) in expired {
        let text = format!(
            "DELETE FROM {table} WHERE rowid IN
               (SELECT rowid FROM {table} WHERE {condition} LIMIT {ROWS_PER_BATCH}) RETURNING 1"
        );
        for _ in 0..BATCHES_PER_TABLE {
            let deleted: Vec<serde::de::IgnoredAny> =
                fetch(platform, |batch| batch.query(sql!(&text, time))).await?;
            total += deleted.len();
            if deleted.len() < ROWS_PER_BATCH {
                break;
            }
        }
    }
    Ok(total)
}
