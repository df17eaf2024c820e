//! Request bodies and query strings as named fields. No error here quotes a value.

use std::fmt;

use edge_core::http::message::{Body, BodyError, Head};
use edge_core::text::encoding::excerpt;
use percent_encoding::percent_decode_str;
use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

const JSON: &str = "application/json";
/// The runtime has parsed such a body already: see [`Body`].
const MULTIPART: &str = "multipart/form-data";
const FORM: &str = "application/x-www-form-urlencoded";
/// Each costs far more memory than the two bytes that can spell it.
const MAX_FIELDS: usize = 256;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum InputError {
    TooLarge {
        limit: usize,
    },
    /// The body as a whole.
    Unreadable(String),
    Field {
        name: String,
        problem: String,
    },
}

impl InputError {
    pub fn field(name: &str, problem: &str) -> Self {
        Self::Field { name: excerpt(name, 64).to_owned(), problem: problem.to_owned() }
    }

    fn unreadable(cause: &str) -> Self {
        Self::Unreadable(cause.to_owned())
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge { limit } => write!(f, "The body is larger than {} KiB.", limit / 1024),
            Self::Unreadable(cause) => write!(f, "{cause}."),
            Self::Field { name, problem } => write!(f, "`{name}` {problem}."),
        }
    }
}

enum Field {
    Json(Box<RawValue>),
    Form(String),
}

/// Keeps repeated names, so that they can be refused: parsers disagree on which one counts.
#[derive(Default)]
pub struct Fields(Vec<(String, Field)>);

impl Fields {
    /// The year 10000.
    pub const LATEST_TIME: i64 = 253_402_300_800;

    /// Reads JSON, or also a form if `forms` is set. An empty body has no fields.
    pub fn from_body(head: &Head, body: &Body, forms: bool) -> Result<Self, InputError> {
        let bytes = body.as_ref().map_err(|error| match *error {
            BodyError::TooLarge { limit } => InputError::TooLarge { limit },
            BodyError::BadMultipart => InputError::unreadable(
                "The multipart form is malformed, has a file or a boundary of over 70 characters, \
                 or is not valid UTF-8",
            ),
            BodyError::Interrupted => InputError::unreadable("The body did not arrive whole"),
        })?;
        if bytes.is_empty() {
            return Ok(Self::default());
        }
        let text = str::from_utf8(bytes)
            .map_err(|_| InputError::unreadable("The body is not valid UTF-8"))?;
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let content_type = head.header("content-type").unwrap_or("");
        if content_type.split('"').step_by(2).any(|unquoted| unquoted.contains(',')) {
            return Err(InputError::unreadable("The Content-Type names more than one media type"));
        }
        match &*content_type.split(';').next().unwrap_or("").trim().to_ascii_lowercase() {
            JSON => Self::from_json(text),
            // RFC 6839 §3.1
            other if other.starts_with("application/") && other.ends_with("+json") => {
                Self::from_json(text)
            }
            MULTIPART if forms => Self::from_form(text),
            FORM if forms && text.trim_start().starts_with('{') => Err(InputError::Unreadable(
                format!("The body looks like JSON, so its Content-Type must be {JSON}"),
            )),
            FORM if forms => Self::from_form(text.trim_end_matches(['\r', '\n'])),
            _ if forms => {
                Err(InputError::Unreadable(format!("The Content-Type must be {JSON} or {FORM}")))
            }
            _ => Err(InputError::Unreadable(format!("The Content-Type must be {JSON}"))),
        }
    }

    pub fn from_json(text: &str) -> Result<Self, InputError> {
        let fields: Self = serde_json::from_str(text).map_err(|error| {
            let (line, column) = (error.line(), error.column());
            InputError::Unreadable(if error.is_data() {
                "The JSON must be an object".to_owned()
            } else {
                format!("The body is not valid JSON (line {line}, column {column})")
            })
        })?;
        fields.within_limit()
    }

    fn within_limit(self) -> Result<Self, InputError> {
        let too_many =
            || InputError::Unreadable(format!("There are more than {MAX_FIELDS} fields"));
        (self.0.len() <= MAX_FIELDS).then_some(self).ok_or_else(too_many)
    }

    pub fn from_form(text: &str) -> Result<Self, InputError> {
        let read = |pair: &str| {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            Some((form_decode(name)?, Field::Form(form_decode(value)?)))
        };
        let pairs = text.split('&').filter(|pair| !pair.is_empty()).take(MAX_FIELDS + 1);
        let fields = pairs.map(read).collect::<Option<_>>().map(Self);
        fields
            .ok_or_else(|| InputError::unreadable("A percent-encoded field is not valid UTF-8"))?
            .within_limit()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// Also with an empty value.
    pub fn has(&self, name: &str) -> bool {
        self.names().any(|found| found == name)
    }

    /// A misspelt field must not look like a change that was made.
    pub fn allow_only(&self, names: &[&str]) -> Result<(), InputError> {
        let unknown = self.names().find(|name| !names.contains(name));
        unknown.map_or(Ok(()), |name| Err(InputError::field(name, "is not known here")))
    }

    /// A form field without a value counts as left out (RFC 6749 §3.1).
    fn find(&self, name: &str) -> Result<Option<&Field>, InputError> {
        let mut named = self.0.iter().filter(|(found, _)| found == name).map(|(_, field)| field);
        match (named.next(), named.next()) {
            (_, Some(_)) => Err(InputError::field(name, "is repeated")),
            (Some(Field::Form(text)), _) if text.is_empty() => Ok(None),
            (field, _) => Ok(field),
        }
    }

    /// The field as a `T`, which `problem` describes.
    pub fn get<T: DeserializeOwned>(
        &self,
        name: &str,
        problem: &str,
    ) -> Result<Option<T>, InputError> {
        let read = |field: &Field| {
            let json = match field {
                Field::Json(raw) => raw.get(),
                Field::Form(text) => text,
            };
            serde_json::from_str(json).map_err(|_| InputError::field(name, problem))
        };
        self.find(name)?.map(read).transpose()
    }

    pub fn is_null(&self, name: &str) -> bool {
        matches!(self.find(name), Ok(Some(Field::Json(raw))) if raw.get() == "null")
    }

    pub fn text(&self, name: &str) -> Result<Option<String>, InputError> {
        match self.find(name)? {
            Some(Field::Form(text)) => Ok(Some(text.clone())),
            _ => self.get(name, "must be a string"),
        }
    }

    /// An OAuth parameter, for which null and the empty string also mean left out.
    pub fn parameter(&self, name: &str) -> Result<Option<String>, InputError> {
        if self.is_null(name) {
            Ok(None)
        } else {
            Ok(self.text(name)?.filter(|text| !text.is_empty()))
        }
    }

    /// Words with spaces between, also if given as a JSON list or as PHP's `name[]` fields.
    pub fn words(&self, name: &str) -> Result<Option<String>, InputError> {
        let is_item = |key: &str| key.strip_prefix(name).is_some_and(|rest| rest.starts_with('['));
        let mut words = match self.get::<Vec<String>>(name, "") {
            Ok(Some(list)) => list,
            _ => self.parameter(name)?.into_iter().collect(),
        };
        words.extend(self.0.iter().filter_map(|(key, field)| match field {
            Field::Form(word) if is_item(key) => Some(word.clone()),
            _ => None,
        }));
        Ok((!words.is_empty()).then(|| words.join(" ")))
    }

    /// A string that passes `parse`.
    pub fn parsed<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, &'static str>,
    ) -> Result<Option<T>, InputError> {
        self.text(name)?
            .map(|text| parse(&text).map_err(|problem| InputError::field(name, problem)))
            .transpose()
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>, InputError> {
        self.get(name, "must be true or false")
    }

    /// `problem` says what the range is.
    pub fn integer(
        &self,
        name: &str,
        range: std::ops::RangeInclusive<i64>,
        problem: &str,
    ) -> Result<Option<i64>, InputError> {
        match self.get(name, problem)? {
            Some(number) if !range.contains(&number) => Err(InputError::field(name, problem)),
            number => Ok(number),
        }
    }

    pub fn time(&self, name: &str) -> Result<Option<i64>, InputError> {
        self.integer(name, 0..=Self::LATEST_TIME, "must be a time in Unix seconds")
    }
}

/// Strict where a form parser would put U+FFFD, which would make different passwords equal.
pub fn form_decode(text: &str) -> Option<String> {
    percent_decode_str(&text.replace('+', " ")).decode_utf8().ok().map(Into::into)
}

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Fields {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some((name, raw)) = map.next_entry()? {
            if self.0.len() <= MAX_FIELDS {
                self.0.push((name, Field::Json(raw)));
            }
        }
        Ok(self)
    }
}
