//! The cron job: deletes expired rows, in batches small enough not to hold up sign-ins.

use std::collections::VecDeque;

use edge_core::platform::Platform;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::{fetch, sql};
use edge_core::platform::{Clock, Database, Fault};
use edge_gate::config::Config;
use serde::de::IgnoredAny;

use crate::catalog_warnings;
use crate::context::Memory;
use crate::identity::registration;

const ROWS_PER_BATCH: usize = 2000;
/// Inside D1's 1,000 queries an invocation. That is 2,000 rows for each second between two runs, and D1
/// takes only about 1,000 writes a second.
const BATCHES: usize = 900;

/// Where a table's expired rows are. `condition` is an expression in `?1`, which is `time`.
struct Expired {
    table: &'static str,
    key: &'static str,
    condition: &'static str,
    time: i64,
}

/// The whole of the cron job.
pub async fn run(platform: &impl Platform, config: &Config, memory: &Memory) {
    let line = match prune(platform, config).await {
        Ok(rows) => {
            catalog_warnings::log_once(platform, config, memory).await;
            memory.log_size.overflows(platform).await;
            LogLine { cause: Some(format!("{rows} expired rows")), ..LogLine::info("pruned") }
        }
        Err(fault) => LogLine::fault(&fault),
    };
    line.write(platform);
}

/// Gives the number of rows deleted. What is left over waits for the next run.
pub async fn prune(platform: &(impl Database + Clock), config: &Config) -> Result<usize, Fault> {
    let now = platform.now();
    let rows = |table, condition| Expired { table, key: "rowid", condition, time: now };
    let attempts =
        |condition| Expired { key: "subject, id", ..rows("sign_in_attempts", condition) };
    let expired = |table| rows(table, "expires_at < ?1");
    let mut pruning = Pruning { batches_left: BATCHES, deleted: 0 };

    pruning
        .delete(
            platform,
            vec![
                attempts("failed AND expires_at < ?1"),
                expired("login_sessions"),
                // The newest entry stays, because the log's position must never go back.
                rows(
                    "revocations",
                    "expires_at < ?1 AND +position < (SELECT max(position) FROM revocations)",
                ),
                expired("authorization_codes"),
                expired("mail_links"),
                expired("mail_requests"),
                Expired { key: "expires_at, sender", ..expired("daily_mail_counts") },
                expired("factors"),
                expired("spent_challenges"),
                rows("oauth_clients", registration::UNUSED),
                expired("known_networks"),
                Expired {
                    time: now - config.lifetimes.audit_event,
                    ..rows("audit_events", "at < ?1")
                },
            ],
        )
        .await?;

    // No index finds the places that were abandoned, so looking for them reads every failure too. It
    // waits for a time when those are few, or not many more than the rows that have just gone.
    let affordable = 2 * pruning.deleted as i64 + 50;
    let many = sql!(
        "SELECT 1 FROM sign_in_attempts WHERE failed AND expires_at > 0 LIMIT 1 OFFSET ?1",
        affordable
    );
    if fetch::<IgnoredAny>(platform, |batch| batch.query(many)).await?.is_empty() {
        pruning.delete(platform, vec![attempts("NOT failed AND expires_at < ?1")]).await?;
    }
    Ok(pruning.deleted)
}

struct Pruning {
    batches_left: usize,
    deleted: usize,
}

impl Pruning {
    /// The tables take turns, so that a flood in one starves no other.
    async fn delete(
        &mut self,
        database: &impl Database,
        tables: Vec<Expired>,
    ) -> Result<(), Fault> {
        let mut waiting = VecDeque::from(tables);
        while self.batches_left > 0
            && let Some(next) = waiting.pop_front()
        {
            let Expired { table, key, condition, time } = next;
            let text = format!(
                "DELETE FROM {table} WHERE ({key}) IN
                   (SELECT {key} FROM {table} WHERE {condition} LIMIT {ROWS_PER_BATCH}) RETURNING 1"
            );
            let deleted =
                fetch::<IgnoredAny>(database, |batch| batch.query(sql!(text, time))).await?.len();
            self.batches_left -= 1;
            self.deleted += deleted;
            waiting.extend((deleted == ROWS_PER_BATCH).then_some(next));
        }
        Ok(())
    }
}
