//! What the gate needs from the outside world. The issuer adds to it.

mod fault;
pub mod lease;
pub mod log;
pub mod rsa;
mod runtime;
pub mod sql;

pub use self::fault::Fault;
pub use self::rsa::Rsa;
pub use self::runtime::{Cache, Clock, Runtime, apart, within};
pub use self::sql::Database;

pub trait Platform: Database + Cache + Rsa + Clock + Runtime + Clone + 'static {}

impl<P: Database + Cache + Rsa + Clock + Runtime + Clone + 'static> Platform for P {}
