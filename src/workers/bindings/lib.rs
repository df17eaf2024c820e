//! The Workers runtime, as both Wasm modules use it. `src/workers/runtime` provides the `host` functions.

pub mod isolate;
mod platform;
pub mod request;
mod storage;
pub mod tasks;
pub mod web_crypto;

pub use self::platform::Workers;
pub use self::storage::in_time;
