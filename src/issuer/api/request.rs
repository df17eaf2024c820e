//! What a caller sent to one operation, read as that operation's entry describes it.

use std::rc::Rc;

use edge_core::http::message::{Body, Head};

use super::operations::Operation;
use super::schema::Shape;
use crate::fields::{Fields, InputError};

pub struct Request<'a> {
    pub head: &'a Head,
    pub operation: Rc<Operation>,
    /// The `{id}` or `{name}` in the path, if it has one.
    pub key: String,
    pub session_id: String,
    pub body: Body,
}

impl Request<'_> {
    pub fn fields(&self) -> Result<Fields, InputError> {
        let fields = Fields::from_body(self.head, &self.body, self.operation.takes_forms())?;
        checked(fields, self.operation.body)
    }

    pub fn query(&self) -> Result<Fields, InputError> {
        checked(Fields::from_form(self.head.query())?, self.operation.query)
    }
}

fn checked(fields: Fields, shape: Option<&Shape>) -> Result<Fields, InputError> {
    shape.map_or_else(|| fields.allow_only(&[]), |shape| shape.check(&fields)).map(|()| fields)
}
