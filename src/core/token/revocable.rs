//! A credential as the revocation log sees it.

use std::cell::Cell;

use crate::identity::Subject;

/// What was last learnt about one credential.
#[derive(Debug, Clone, Copy, Default)]
pub(super) enum RevocationStatus {
    #[default]
    Unasked,
    Live {
        as_of_ms: i64,
        epoch: u32,
    },
    Revoked,
}

/// Keep it beside its credential, since it remembers what was learnt about that.
#[derive(Debug)]
pub struct Revocable {
    /// What an entry can name to void it.
    pub subjects: [Subject; 3],
    /// Entries after this position void it.
    pub position: i64,
    /// No entry had voided it by this second, on its issuer's clock.
    pub(super) issued_at: i64,
    pub(super) status: Cell<RevocationStatus>,
}

impl Revocable {
    /// `position` and `issued_at` come from one [`LogPosition`](super::revocation::LogPosition).
    pub fn new(subjects: [Subject; 3], position: i64, issued_at: i64) -> Self {
        Self { subjects, position, issued_at, status: Cell::default() }
    }

    pub(super) fn learn(&self, status: RevocationStatus) {
        if !matches!(self.status.get(), RevocationStatus::Revoked) {
            self.status.set(status);
        }
    }
}
