//! Statements with bound values, and typed access to the rows of a transaction.

use std::marker::PhantomData;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer, Serialize};

use super::fault::Fault;

pub trait Database {
    /// Runs the statements as one transaction on the primary. Gives each statement's rows as a
    /// JSON array of objects.
    async fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault>;
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Value {
    Null,
    Integer(i64),
    Text(String),
}

pub trait ToValue {
    fn to_value(&self) -> Value;
}

impl ToValue for str {
    fn to_value(&self) -> Value {
        Value::Text(self.to_owned())
    }
}

impl ToValue for String {
    fn to_value(&self) -> Value {
        self.as_str().to_value()
    }
}

impl ToValue for i64 {
    fn to_value(&self) -> Value {
        Value::Integer(*self)
    }
}

impl ToValue for bool {
    fn to_value(&self) -> Value {
        Value::Integer(i64::from(*self))
    }
}

impl<T: ToValue> ToValue for Option<T> {
    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::Null, T::to_value)
    }
}

impl<T: ToValue + ?Sized> ToValue for &T {
    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

/// `text` is built from our own literals only. Whatever a caller sent goes in `values`.
#[derive(Debug, Clone, Serialize)]
pub struct Statement {
    pub text: String,
    pub values: Vec<Value>,
}

/// `sql!("SELECT … WHERE id = ?1", id)`
#[macro_export]
macro_rules! sql {
    ($text:expr $(, $value:expr)* $(,)?) => {
        $crate::platform::sql::Statement {
            text: $text.into(),
            values: vec![$($crate::platform::sql::ToValue::to_value(&$value)),*],
        }
    };
}
pub use sql;

/// Statements that take one round trip and succeed or fail together.
#[derive(Debug, Default)]
pub struct Batch(Vec<Statement>);

/// Where the rows of one statement will be found in [`Results`].
pub struct Slot<T>(usize, PhantomData<T>);

impl Batch {
    pub fn run(&mut self, statement: Statement) {
        self.0.push(statement);
    }

    pub fn query<T>(&mut self, statement: Statement) -> Slot<T> {
        self.run(statement);
        Slot(self.0.len() - 1, PhantomData)
    }

    /// Adds columns to the rows of an earlier query, which saves a statement. Their values are
    /// bound to plain `?`.
    pub fn widen<T, U>(&mut self, query: &Slot<T>, columns: Statement) -> Slot<U> {
        if let Some(Statement { text, values }) = self.0.get_mut(query.0) {
            *text = format!("WITH narrow AS ({text}) SELECT *, {} FROM narrow", columns.text);
            values.extend(columns.values);
        }
        Slot(query.0, PhantomData)
    }

    /// Rolls the batch back unless `condition`, an SQL expression, holds at this point. Conditions
    /// that follow each other share a statement, and the first that fails names the rule.
    pub fn require(&mut self, rule: Constraint, condition: Statement) {
        const START: &str = "INSERT INTO broken_rules SELECT rule FROM (SELECT CASE";
        const END: &str = " END AS rule) WHERE rule IS NOT NULL";
        let earlier = self.0.pop_if(|last| last.text.starts_with(START));
        let Statement { text, mut values } = earlier.unwrap_or_else(|| sql!([START, END].concat()));
        let (start, test) = (text.trim_end_matches(END), renumbered(&condition.text, values.len()));
        let text = format!("{start} WHEN NOT ({test}) THEN '{}'{END}", rule.name());
        values.extend(condition.values);
        self.run(Statement { text, values });
    }

    pub fn statements(&self) -> &[Statement] {
        &self.0
    }

    pub async fn commit(&self, database: &impl Database) -> Result<Results, Fault> {
        database.transact(&self.0).await.map(Results)
    }
}

/// `text` with `offset` added to the number of each `?1`, `?2` and so on.
fn renumbered(text: &str, offset: usize) -> String {
    let mut pieces = text.split('?');
    let start = pieces.next().unwrap_or("").to_owned();
    pieces.fold(start, |text, piece| {
        let rest = piece.trim_start_matches(|character: char| character.is_ascii_digit());
        let number = piece.strip_suffix(rest).and_then(|digits| digits.parse().ok()).unwrap_or(0);
        format!("{text}?{}{rest}", offset + number)
    })
}

pub struct Results(Vec<String>);

impl Results {
    pub fn all<T: DeserializeOwned>(&self, slot: &Slot<T>) -> Result<Vec<T>, Fault> {
        let rows = self.0.get(slot.0).map_or("", String::as_str);
        // serde's own message could quote a column, and some columns hold hashes.
        serde_json::from_str(rows).map_err(|_| Fault::Database("a row has an unknown form".into()))
    }

    pub fn first<T: DeserializeOwned>(&self, slot: &Slot<T>) -> Result<Option<T>, Fault> {
        Ok(self.all(slot)?.into_iter().next())
    }

    pub fn one<T: DeserializeOwned>(&self, slot: &Slot<T>) -> Result<T, Fault> {
        self.first(slot)?.ok_or_else(|| Fault::Database("a row is missing".into()))
    }

    pub fn count(&self, slot: &Slot<IgnoredAny>) -> Result<usize, Fault> {
        Ok(self.all(slot)?.len())
    }
}

/// Runs the one query that `add` puts in a batch.
pub async fn fetch<T: DeserializeOwned>(
    database: &impl Database,
    add: impl FnOnce(&mut Batch) -> Slot<T>,
) -> Result<Vec<T>, Fault> {
    let mut batch = Batch::default();
    let slot = add(&mut batch);
    batch.commit(database).await?.all(&slot)
}

/// As [`fetch`], for a query that finds one row at most.
pub async fn fetch_one<T: DeserializeOwned>(
    database: &impl Database,
    add: impl FnOnce(&mut Batch) -> Slot<T>,
) -> Result<Option<T>, Fault> {
    Ok(fetch(database, add).await?.pop())
}

/// The constraints of the table `broken_rules`.
#[derive(Debug, Clone, Copy)]
pub enum Constraint {
    SuperuserRemains,
    /// What the request read earlier still holds.
    RowUnchanged,
    /// The caller has not used up what one account or one network is allowed.
    WithinLimit,
    /// The site, and the caller's network, have not used up the day's mails.
    MailRemains,
}

impl Constraint {
    fn name(self) -> &'static str {
        match self {
            Self::SuperuserRemains => "superuser_remains",
            Self::RowUnchanged => "row_unchanged",
            Self::WithinLimit => "within_limit",
            Self::MailRemains => "mail_remains",
        }
    }
}

/// D1 tells constraint failures from outages by SQLite's message alone.
impl Fault {
    pub fn broke(&self, rule: Constraint) -> bool {
        self.mentions(&format!("CHECK constraint failed: {}", rule.name()))
    }

    /// Whether D1 worked, and rolled the batch back because of what it holds.
    pub fn is_refusal(&self) -> bool {
        self.mentions("constraint failed")
    }

    /// Whether a row that the request had read changed or went before it could write.
    pub fn is_race(&self) -> bool {
        self.broke(Constraint::RowUnchanged) || self.is_broken_reference()
    }

    pub fn is_duplicate(&self) -> bool {
        self.mentions("UNIQUE constraint failed")
    }

    pub fn is_broken_reference(&self) -> bool {
        self.mentions("FOREIGN KEY constraint failed")
    }

    /// D1 asks callers not to retry when it is overloaded.
    pub fn is_overload(&self) -> bool {
        self.mentions("overloaded")
    }

    fn mentions(&self, text: &str) -> bool {
        matches!(self, Self::Database(detail) if detail.contains(text))
    }
}

/// A window on a list that is ordered by a unique text column.
#[derive(Debug)]
pub struct PageQuery {
    pub prefix: String,
    pub after: String,
    pub limit: i64,
}

impl PageQuery {
    /// Selects a row more than `limit`, to show whether another page follows. `select` ends in
    /// `WHERE` or `AND`. A range serves the prefix from the index, where LIKE would scan.
    pub fn select(&self, select: &str, column: &str) -> Statement {
        let text = format!(
            "{select} {column} >= ?1 AND {column} < ?2 AND {column} <> ?3 ORDER BY {column} LIMIT ?4"
        );
        let end = format!("{}{}", self.prefix, char::MAX);
        sql!(text, (&self.prefix).max(&self.after), end, self.after, self.limit + 1)
    }
}

/// Reads a 0 or 1 column.
pub fn flag<'de, D: Deserializer<'de>>(column: D) -> Result<bool, D::Error> {
    Ok(i64::deserialize(column)? != 0)
}

/// Reads a column of space-separated names, or NULL for none.
pub fn words<'de, D: Deserializer<'de>>(column: D) -> Result<Vec<String>, D::Error> {
    let text = Option::<String>::deserialize(column)?.unwrap_or_default();
    Ok(text.split_whitespace().map(str::to_owned).collect())
}
