//! What became of each row of an import.

use serde::Serialize;

use crate::fields::InputError;

pub enum Outcome {
    Created,
    Updated,
    Deleted,
    Unchanged,
    /// Deleted in the source, so it must not come to life here.
    Skipped,
}

/// Why a row is refused.
pub struct Failure(pub String);

impl Failure {
    pub fn taken(what: &str) -> Self {
        Self(format!("A different row with this {what} already exists. Nothing was overwritten."))
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self(error.to_string())
    }
}

#[derive(Default, Serialize)]
pub struct Counts {
    created: usize,
    /// These two are counted only with `update`.
    #[serde(skip_serializing_if = "Option::is_none")]
    updated: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deleted: Option<usize>,
    unchanged: usize,
    skipped: usize,
    failed: usize,
}

impl Counts {
    pub fn has_changes(&self) -> bool {
        self.created + self.updated.unwrap_or(0) + self.deleted.unwrap_or(0) > 0
    }
}

#[derive(Serialize)]
pub struct Report {
    pub dry_run: bool,
    #[serde(flatten)]
    pub counts: Counts,
    problems: Vec<RowError>,
}

#[derive(Serialize)]
struct RowError {
    table: &'static str,
    index: usize,
    cause: String,
}

impl Report {
    pub fn new(dry_run: bool, updates: bool) -> Self {
        let zero = updates.then_some(0);
        Self {
            dry_run,
            counts: Counts { updated: zero, deleted: zero, ..Counts::default() },
            problems: Vec::new(),
        }
    }

    pub fn updates(&self) -> bool {
        self.counts.updated.is_some()
    }

    pub fn count(&mut self, table: &'static str, index: usize, outcome: Result<Outcome, Failure>) {
        let counts = &mut self.counts;
        *match outcome {
            Ok(Outcome::Created) => &mut counts.created,
            Ok(Outcome::Updated) => counts.updated.get_or_insert(0),
            Ok(Outcome::Deleted) => counts.deleted.get_or_insert(0),
            Ok(Outcome::Unchanged) => &mut counts.unchanged,
            Ok(Outcome::Skipped) => &mut counts.skipped,
            Err(Failure(cause)) => {
                self.problems.push(RowError { table, index, cause });
                &mut counts.failed
            }
        } += 1;
    }
}
