//! Roles and scopes.

use edge_core::identity::{Kind, new_name, new_scope};

use super::common::{self, KIND};
use crate::api::schema::Schema::Length;
use crate::api::schema::{Field, Shape, parsed};

const MAX_DESCRIPTION: usize = 255;

pub const NAME: Field<String> = parsed!("name", common::NAME, new_name);
pub const SCOPE_NAME: Field<String> = parsed!("name", common::SCOPE_NAME, new_scope);
pub const HOLDER: Field<Kind> = parsed!("kind", KIND, Kind::parse);
pub const DESCRIPTION: Field<String> = parsed!("description", Length(0, MAX_DESCRIPTION), |text| {
    let fits = text.chars().count() <= MAX_DESCRIPTION;
    fits.then(|| text.to_owned()).ok_or("must have at most 255 characters")
});

pub const NEW_ROLE: Shape =
    Shape::new("NewRole", &[&[NAME.required(), HOLDER.required(), DESCRIPTION.optional()]]);
pub const ROLE: Shape =
    Shape::new("Role", &[&[NAME.required(), HOLDER.required(), DESCRIPTION.required()]]);
pub const NEW_SCOPE: Shape =
    Shape::new("NewScope", &[&[SCOPE_NAME.required(), DESCRIPTION.optional()]]);
pub const SCOPE: Shape = Shape::new("Scope", &[&[SCOPE_NAME.required(), DESCRIPTION.required()]]);
pub const DESCRIPTION_CHANGE: Shape = Shape::new("DescriptionChange", &[&[DESCRIPTION.optional()]]);
