//! What the rules need from the outside world.

mod fault;
mod hashing;
pub mod lease;
pub mod log;
pub mod outbound;
pub mod rsa;
mod runtime;
pub mod sql;

pub use self::fault::Fault;
pub use self::hashing::{Hashing, MAX_MEMORY_KIB, USUAL_MEMORY_KIB};
pub use self::outbound::{HttpClient, Mailer, Signatures};
pub use self::rsa::Rsa;
pub use self::runtime::{Cache, Clock, Entropy, KeyValue, Runtime, within};
pub use self::sql::Database;

pub trait Platform:
    Database
    + KeyValue
    + Cache
    + Rsa
    + Clock
    + Entropy
    + Hashing
    + Runtime
    + HttpClient
    + Mailer
    + Signatures
    + Clone
    + 'static
{
}

impl<
    P: Database
        + KeyValue
        + Cache
        + Rsa
        + Clock
        + Entropy
        + Hashing
        + Runtime
        + HttpClient
        + Mailer
        + Signatures
        + Clone
        + 'static,
> Platform for P
{
}
