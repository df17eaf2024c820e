//! The terms in which `wire` describes bodies and queries. Handlers read through these
//! descriptions and the OpenAPI document is made from them, so the two cannot drift apart.

use crate::fields::{Fields, InputError};

#[derive(Clone, Copy)]
pub enum Schema {
    Any,
    Flag,
    Number,
    /// A whole number, from and to.
    Range(i64, i64),
    Text,
    /// Text of so many characters, from and to.
    Length(usize, usize),
    Pattern(&'static str),
    Uuid,
    Choice(&'static [&'static str]),
    List(&'static Schema),
    OrNull(&'static Schema),
    Either(&'static Schema, &'static Schema),
    Object(&'static Shape),
    /// A list's `{items, next_cursor}`.
    Page(&'static Shape),
}

/// A named part of an object, or a query parameter.
#[derive(Clone, Copy)]
pub struct Member {
    pub name: &'static str,
    pub schema: Schema,
    pub about: &'static str,
    pub is_required: bool,
}

pub const fn always(name: &'static str, schema: Schema) -> Member {
    Member { name, schema, about: "", is_required: true }
}

pub const fn maybe(name: &'static str, schema: Schema) -> Member {
    Member { is_required: false, ..always(name, schema) }
}

impl Member {
    pub const fn about(self, about: &'static str) -> Self {
        Self { about, ..self }
    }

    pub const fn all_required<const N: usize>(mut members: [Self; N]) -> [Self; N] {
        let mut rest: &mut [Self] = &mut members;
        while let [first, others @ ..] = rest {
            first.is_required = true;
            rest = others;
        }
        members
    }
}

/// An object. Its members come in groups, so that shapes can share them.
pub struct Shape {
    pub name: &'static str,
    pub about: &'static str,
    groups: &'static [&'static [Member]],
    /// Other members are ignored, as OAuth asks. Otherwise they are an error.
    pub is_open: bool,
}

impl Shape {
    pub const fn new(name: &'static str, groups: &'static [&'static [Member]]) -> Self {
        Self { name, about: "", groups, is_open: false }
    }

    pub const fn open(self) -> Self {
        Self { is_open: true, ..self }
    }

    pub const fn about(self, about: &'static str) -> Self {
        Self { about, ..self }
    }

    pub fn members(&self) -> impl Iterator<Item = &'static Member> {
        self.groups.iter().copied().flatten()
    }

    pub fn check(&self, fields: &Fields) -> Result<(), InputError> {
        if self.is_open {
            return Ok(());
        }
        fields.allow_only(&self.members().map(|member| member.name).collect::<Vec<_>>())
    }
}

type Read<T> = fn(&Fields, &Member) -> Result<Option<T>, InputError>;

/// A member that a request can carry, and how it becomes a `T`.
pub struct Field<T> {
    member: Member,
    read: Read<T>,
}

impl<T> Field<T> {
    pub const fn new(name: &'static str, schema: Schema, read: Read<T>) -> Self {
        Self { member: maybe(name, schema), read }
    }

    pub const fn about(self, about: &'static str) -> Self {
        Self { member: self.member.about(about), read: self.read }
    }

    pub const fn optional(&self) -> Member {
        self.member
    }

    pub const fn required(&self) -> Member {
        Member { is_required: true, ..self.member }
    }

    pub fn read(&self, fields: &Fields) -> Result<Option<T>, InputError> {
        (self.read)(fields, &self.member)
    }

    pub fn require(&self, fields: &Fields) -> Result<T, InputError> {
        self.read(fields)?.ok_or_else(|| self.error("is missing"))
    }

    pub fn error(&self, problem: &str) -> InputError {
        InputError::field(self.member.name, problem)
    }
}

/// Text that passes `parse`: `parsed!("id", Schema::Uuid, dashed_uuid)`.
macro_rules! parsed {
    ($name:expr, $schema:expr, $parse:expr) => {
        $crate::api::schema::Field::new($name, $schema, |fields, member| {
            fields.parsed(member.name, $parse)
        })
    };
}
pub(super) use parsed;

pub const fn flag(name: &'static str) -> Field<bool> {
    Field::new(name, Schema::Flag, |fields, member| fields.flag(member.name))
}

pub const fn text(name: &'static str) -> Field<String> {
    Field::new(name, Schema::Text, |fields, member| fields.text(member.name))
}

/// As OAuth has them: null and the empty string mean left out.
pub const fn parameter(name: &'static str) -> Field<String> {
    Field::new(name, Schema::Text, |fields, member| fields.parameter(member.name))
}

pub const fn number(name: &'static str, least: i64, most: i64) -> Field<i64> {
    Field::new(name, Schema::Range(least, most), |fields, member| {
        let Schema::Range(least, most) = member.schema else { return Ok(None) };
        fields.integer(
            member.name,
            least..=most,
            &format!("must be a whole number from {least} to {most}"),
        )
    })
}
