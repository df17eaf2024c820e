//! What workerd cannot show: lag, faults and time, and properties of the parsers.
#![cfg(test)]

mod account_life;
mod answers;
mod cache;
mod formats;
mod gate_model;
mod openapi;
mod own_paths;
mod parser_checks;
mod parsers;
mod revocation_model;
mod rotation_model;
mod service;
mod shared_copy_model;
mod simulation;
mod worker;
mod world;
