//! Lets only a few of an isolate's requests do something at a time.
//!
//! One request may not wait on another's future, so those that wait look again and again. A lease also
//! runs out by itself, because the runtime can drop its holder without a word.

use std::cell::Cell;

use super::runtime::Clock;

const LOOK_AGAIN_MS: u32 = 20;

/// When each lease runs out.
pub struct Leases<const N: usize>([Cell<i64>; N]);

impl<const N: usize> Default for Leases<N> {
    fn default() -> Self {
        Self([const { Cell::new(0) }; N])
    }
}

/// Dropping it lets the next request in.
pub struct Lease<'a> {
    place: &'a Cell<i64>,
    until_ms: i64,
}

impl<const N: usize> Leases<N> {
    /// Waits for as long as it takes, so the caller sets a time limit.
    pub async fn take(&self, clock: &impl Clock, lifetime_ms: u32) -> Lease<'_> {
        loop {
            let now_ms = clock.now_ms();
            if let Some(place) = self.0.iter().find(|place| place.get() <= now_ms) {
                place.set(now_ms + i64::from(lifetime_ms));
                return Lease { place, until_ms: place.get() };
            }
            clock.sleep(LOOK_AGAIN_MS).await;
        }
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        if self.place.get() == self.until_ms {
            self.place.set(0);
        }
    }
}
