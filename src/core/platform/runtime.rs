//! The cache, time, and the services of one invocation.

use std::pin::{Pin, pin};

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

/// V8 compiles a function whole on its first call. This keeps the code of a future that most requests skip
/// out of its caller's, as `#[inline(never)]` does for a function.
#[inline(never)]
pub fn apart<'a, T>(work: impl Future<Output = T> + 'a) -> Pin<Box<dyn Future<Output = T> + 'a>> {
    std::hint::black_box(Box::pin(work))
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
