//! The cache, time, and the services of one invocation.

use std::pin::pin;

use futures_util::future::{Either, select};
use serde::Serialize;

/// The cache of one location. It may lose anything, and others may write to it.
pub trait Cache {
    /// `None` also for a failure, or a text longer than `limit` bytes.
    async fn cached(&self, url: &str, limit: usize) -> Option<String>;
    async fn cache(&self, url: &str, text: &str, lifetime_seconds: i64);
}

pub trait Clock {
    fn now_ms(&self) -> i64;
    async fn sleep(&self, milliseconds: u32);

    /// Unix seconds.
    fn now(&self) -> i64 {
        self.now_ms() / 1000
    }
}

/// The outcome of `work`, or `None` if it takes longer.
pub async fn within<T>(
    clock: &impl Clock,
    milliseconds: u32,
    work: impl Future<Output = T>,
) -> Option<T> {
    match select(pin!(work), pin!(clock.sleep(milliseconds))).await {
        Either::Left((outcome, _)) => Some(outcome),
        Either::Right(_) => None,
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    #[default]
    Info,
    Warn,
    Error,
}

pub trait Runtime {
    fn log(&self, level: Level, line: &str);
    /// Lets `task` run on after the answer has been sent.
    fn spawn(&self, task: impl Future<Output = ()> + 'static);
}
