//! `ROUTES`: who may reach what. It knows nothing of tokens or of refusals.

mod index;
mod intent;
mod pattern;
pub mod readings;
pub mod resource;
pub mod review;
mod rule;
mod segment;
pub mod table;
