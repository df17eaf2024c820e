//! What the command-line tool borrows from the Worker, so that no rule is written twice.
//! Nothing here reads or writes anything: the results are text for the operator to use.

pub mod settings;
pub mod sql_scripts;
