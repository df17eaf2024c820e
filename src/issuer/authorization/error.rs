//! Why an authorization request cannot be answered at the app.

use edge_core::platform::Fault;

use crate::fields::InputError;

pub enum AuthorizationError {
    Input(InputError),
    /// The cause is for the app's developer.
    BadRequest(&'static str),
    /// An error for an app, at an address that only the app vouches for.
    Denied {
        code: &'static str,
        description: String,
        location: String,
    },
    /// It would show a page inside a frame.
    Framed,
    Throttled,
    Unavailable(Fault),
}

impl From<Fault> for AuthorizationError {
    fn from(fault: Fault) -> Self {
        Self::Unavailable(fault)
    }
}

impl From<InputError> for AuthorizationError {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}
