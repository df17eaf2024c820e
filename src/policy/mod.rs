//! `ROUTES`: who may reach what. It knows nothing of tokens or of refusals.

mod pattern;
pub mod readings;
pub mod table;
