//! The entries of the revocation log that one isolate holds.

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::revocable::Revocable;
use super::revocation::Entry;
use crate::identity::Subject;

/// About 7 MB. A longer log is not followed.
pub const MAX_ENTRIES: usize = 50_000;
/// A request may have to read this many, whatever the length of the log.
pub const TAIL_ENTRIES: usize = 500;

/// The end of the log: every live entry after `start`, as of `as_of_ms`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Tail {
    pub start: i64,
    pub entries: Vec<Entry>,
    pub as_of_ms: i64,
}

#[derive(Default)]
pub struct LogCopy {
    /// Each subject's latest position, and that entry's expiry.
    entries: HashMap<Subject, (i64, i64)>,
    /// No live entry up to here is missing.
    cursor: i64,
    /// The entries from after `tail_start` to `cursor`.
    tail: VecDeque<Entry>,
    tail_start: i64,
    /// `entries` holds all that was in the log at this time.
    complete_as_of_ms: Option<i64>,
    /// Rises when `entries` is dropped, which outdates earlier answers and renewals under way.
    epoch: u32,
    dropped_ms: Option<i64>,
}

impl LogCopy {
    pub fn cursor(&self) -> i64 {
        self.cursor
    }

    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    pub fn voids(&self, token: &Revocable) -> bool {
        let later = |(position, _): &(i64, i64)| *position > token.position;
        token.subjects.iter().any(|subject| self.entries.get(subject).is_some_and(later))
    }

    pub fn is_younger_than(&self, age_ms: i64, now_ms: i64) -> bool {
        self.complete_as_of_ms.is_some_and(|as_of| now_ms - as_of < age_ms)
    }

    pub fn was_dropped_after(&self, time_ms: i64) -> bool {
        self.dropped_ms.is_some_and(|dropped_ms| dropped_ms > time_ms)
    }

    /// Takes in entries that may have gaps before them.
    pub fn note(&mut self, entries: impl IntoIterator<Item = Entry>, now_ms: i64) {
        entries.into_iter().for_each(|entry| self.add(entry));
        self.keep_within_bound(now_ms);
    }

    /// Takes in a stretch of the log that starts at or before the cursor. If it reached the end of
    /// the log, `as_of_ms` says when. Stretches may overlap and come in any order.
    pub fn extend(&mut self, stretch: Vec<Entry>, as_of_ms: Option<i64>, now_ms: i64) {
        for entry in stretch {
            if entry.position > self.cursor {
                self.cursor = entry.position;
                self.tail.push_back(entry.clone());
                self.add(entry);
            }
            if self.tail.len() > TAIL_ENTRIES
                && let Some(oldest) = self.tail.pop_front()
            {
                self.tail_start = oldest.position;
            }
        }
        self.complete_as_of_ms = self.complete_as_of_ms.max(as_of_ms);
        self.keep_within_bound(now_ms);
    }

    /// For a caller that knows the copy to have been complete at `as_of_ms`.
    pub fn tail(&self, as_of_ms: i64) -> Tail {
        let live = self.tail.iter().filter(|entry| entry.expires_at >= as_of_ms / 1000);
        Tail { start: self.tail_start, entries: live.cloned().collect(), as_of_ms }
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
            let (epoch, dropped_ms) = (self.epoch.wrapping_add(1), Some(now_ms));
            *self = Self { epoch, dropped_ms, ..Self::default() };
        }
    }
}
