//! Fields that several endpoints take.

use crate::http::fields::{Fields, InputError};
use crate::identity::{MAX_NAMES, new_name, password};
use crate::text::secret::Secret;

/// A list of role or scope names, sorted and without repeats.
pub fn names(fields: &Fields, name: &str) -> Result<Option<Vec<String>>, InputError> {
    let Some(mut names) = fields.get::<Vec<String>>(name, "must be a list of strings")? else {
        return Ok(None);
    };
    names.sort_unstable();
    names.dedup();
    if names.len() > MAX_NAMES {
        return Err(InputError::field(name, "must have at most 20 entries"));
    }
    for entry in &names {
        new_name(entry).map_err(|problem| InputError::field(name, problem))?;
    }
    Ok(Some(names))
}

pub fn given_password(fields: &Fields, name: &str) -> Result<Secret, InputError> {
    let text = fields.required_parameter(name)?;
    (text.len() <= password::MAX_BYTES)
        .then(|| Secret::new(text))
        .ok_or_else(|| InputError::field(name, "is too long"))
}
