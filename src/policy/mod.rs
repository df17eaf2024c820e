//! `ROUTES`: who may reach what. It knows nothing of tokens or of refusals.

mod intent;
mod pattern;
pub mod readings;
pub mod resource;
pub mod review;
mod rule;
pub mod table;
