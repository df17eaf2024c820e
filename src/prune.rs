//! The cron job: deletes expired rows, in batches small enough not to hold up sign-ins.

use serde::de::IgnoredAny;

use crate::config::Config;
use crate::identity::registration;
use crate::platform::sql::{fetch, sql};
use crate::platform::{Clock, Database, Fault};

const ROWS_PER_BATCH: usize = 1000;
/// All tables at this rate stay well inside D1's 1,000 queries an invocation.
const BATCHES_PER_TABLE: usize = 50;

/// Gives the number of rows deleted. What is left over waits for the next run.
pub async fn prune(platform: &(impl Database + Clock), config: &Config) -> Result<usize, Fault> {
    let now = platform.now();
    let attempts = |condition| delete(platform, "sign_in_attempts", "subject, id", condition, now);
    let mut total = attempts("failed AND expires_at < ?1").await?;
    // No index finds the places that were abandoned. They are looked for when that reads few rows,
    // or about as many as have just gone.
    let failure =
        sql!("SELECT 1 FROM sign_in_attempts WHERE failed AND expires_at >= ?1 LIMIT 1", now);
    if total > 0 || fetch::<IgnoredAny>(platform, |batch| batch.query(failure)).await?.is_empty() {
        total += attempts("NOT failed AND expires_at < ?1").await?;
    }
    let expired = [
        ("login_sessions", "expires_at < ?1", now),
        // The newest entry stays, because the log's position must never go back.
        (
            "revocations",
            "expires_at < ?1 AND position < (SELECT max(position) FROM revocations)",
            now,
        ),
        ("authorization_codes", "expires_at < ?1", now),
        ("mail_links", "expires_at < ?1", now),
        ("mail_requests", "expires_at < ?1", now),
        ("factors", "expires_at < ?1", now),
        ("spent_challenges", "expires_at < ?1", now),
        ("oauth_clients", registration::UNUSED, now),
        ("known_networks", "expires_at < ?1", now),
        ("audit_events", "at < ?1", now - config.audit_retention),
    ];
    for (table, condition, time) in expired {
        total += delete(platform, table, "rowid", condition, time).await?;
    }
    Ok(total)
}

async fn delete(
    database: &impl Database,
    table: &str,
    key: &str,
    condition: &str,
    time: i64,
) -> Result<usize, Fault> {
    let text = format!(
        "DELETE FROM {table} WHERE ({key}) IN
           (SELECT {key} FROM {table} WHERE {condition} LIMIT {ROWS_PER_BATCH}) RETURNING 1"
    );
    let mut total = 0;
    for _ in 0..BATCHES_PER_TABLE {
        let deleted: Vec<IgnoredAny> =
            fetch(database, |batch| batch.query(sql!(&text, time))).await?;
        total += deleted.len();
        if deleted.len() < ROWS_PER_BATCH {
            break;
        }
    }
    Ok(total)
}
