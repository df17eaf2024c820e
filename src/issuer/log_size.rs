//! Finds out whether the revocation log has grown too long for an isolate to copy.

use std::cell::Cell;

use edge_core::platform::Platform;
use edge_core::platform::sql::fetch_one;
use edge_core::token::log_copy::MAX_ENTRIES;
use edge_core::token::revocation;
use edge_core::token::revocation_cache::overflow_warning;

/// While one count is under way, others do not start.
const COUNT_TAKES_MS: i64 = 1_000;

#[derive(Default)]
pub struct LogSize {
    /// Whether the log was too long when it was last counted, and when it may be counted again.
    last_count: Cell<(bool, i64)>,
}

impl LogSize {
    /// Whether the log in D1 is too long to copy. Anyone can ask, so each entry that a count reads
    /// puts off the next count by a millisecond.
    pub async fn overflows(&self, platform: &impl Platform) -> bool {
        let ((overflowed, next_ms), now_ms) = (self.last_count.get(), platform.now_ms());
        if now_ms < next_ms {
            return overflowed;
        }
        self.last_count.set((overflowed, now_ms + COUNT_TAKES_MS));
        let count =
            |batch: &mut _| revocation::count_subjects(batch, now_ms / 1000, MAX_ENTRIES + 1);
        let Ok(Some(count)) = fetch_one(platform, count).await else { return overflowed };
        let overflows = count.subjects > MAX_ENTRIES as i64;
        self.last_count.set((overflows, now_ms + count.subjects));
        if overflows {
            overflow_warning().write(platform);
        }
        overflows
    }
}
