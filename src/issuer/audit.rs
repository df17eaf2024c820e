//! The audit trail. An event is written in the batch of the change that it records.

use edge_core::identity::Subject;
use edge_core::platform::sql::ToValue;
use edge_core::platform::sql::{Batch, Constraint, Slot, Statement, sql};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};

/// How many rows one action may add in an hour through [`Event::folded`].
const FOLDED_ROWS_PER_HOUR: i64 = 200;

/// How often one account may sign in, or allow an app, in [`RATE_WINDOW`] seconds.
const RATE: i64 = 300;
pub const RATE_WINDOW: i64 = 15 * 60;

pub struct Event {
    pub at: i64,
    pub action: String,
    pub actor: Option<Subject>,
    pub target: Option<Subject>,
    pub address: Option<String>,
    pub detail: Value,
}

impl Event {
    pub fn new(at: i64, action: impl Into<String>) -> Self {
        let action = action.into();
        Self { at, action, actor: None, target: None, address: None, detail: json!({}) }
    }

    pub fn by(self, actor: &Subject) -> Self {
        Self { actor: Some(actor.clone()), ..self }
    }

    pub fn on(self, target: &Subject) -> Self {
        Self { target: Some(target.clone()), ..self }
    }

    pub fn detail(self, detail: Value) -> Self {
        Self { detail, ..self }
    }

    pub fn record(&self) -> Statement {
        self.insert(
            "INSERT INTO audit_events (at, action, actor, target, address, detail)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
        )
    }

    /// Rolls the batch back if the actor has caused too many events like this one lately. The trail
    /// already counts them, so the limit costs no write.
    pub fn require_within_rate(&self, batch: &mut Batch) {
        // As the indexes divide them.
        let theirs = if self.actor == self.target {
            "target = ?1"
        } else {
            "actor = ?1 AND actor IS NOT target"
        };
        let text = format!(
            "(SELECT count(*) FROM audit_events WHERE {theirs} AND at > ?2 AND +action = ?3) < {RATE}"
        );
        batch.require(
            Constraint::WithinLimit,
            sql!(text, self.actor, self.at - RATE_WINDOW, self.action),
        );
    }

    /// Takes back the latest record of this event, for a change that is being undone. Only if `condition`,
    /// an expression in `?1`, which is `key`, holds.
    pub fn retract(&self, condition: &str, key: &str) -> Statement {
        let text = format!(
            "DELETE FROM audit_events WHERE {condition} AND id =
               (SELECT max(+id) FROM audit_events WHERE target = ?2 AND at = ?3 AND +action = ?4 AND detail = ?5)"
        );
        sql!(text, key, self.target, self.at, self.action, self.detail.to_string())
    }

    /// For events that can be caused at will. Repeats within the hour raise one row's count, and
    /// once the hour's rows are used up the rest share a single row, so no flood fills the table.
    pub fn folded(&self) -> Statement {
        let hour = format!("{} {}", self.action, self.at / 3600);
        let target = self.target.as_ref().map_or("", Subject::as_str);
        let key = format!("{hour} {target} {}", self.address.as_deref().unwrap_or(""));
        let mut statement = self.insert(
            r#"INSERT INTO audit_events (at, action, actor, target, address, detail, fold_key)
               SELECT ?1, ?2, iif(room, ?3, NULL), iif(room, ?4, NULL), iif(room, ?5, NULL),
                      iif(room, ?6, '{"overflow":true}'), iif(room, ?7, ?8)
               FROM (SELECT EXISTS (SELECT 1 FROM audit_events WHERE fold_key = ?7)
                         OR (SELECT count(*) FROM audit_events
                             WHERE fold_key > ?8 AND fold_key < ?8 || '!') < ?9 AS room)
               WHERE true
               ON CONFLICT (fold_key) WHERE fold_key IS NOT NULL DO UPDATE SET count = count + 1"#,
        );
        statement.values.extend(sql!("", key, hour, FOLDED_ROWS_PER_HOUR).values);
        statement
    }

    fn insert(&self, text: &str) -> Statement {
        let detail = self.detail.to_string();
        sql!(text, self.at, self.action, self.actor, self.target, self.address, detail)
    }
}

#[derive(Deserialize, Serialize)]
pub struct Recorded {
    pub id: i64,
    pub at: i64,
    action: String,
    actor: Option<String>,
    target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actor_identity: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target_identity: Option<String>,
    address: Option<String>,
    #[serde(serialize_with = "as_json")]
    detail: String,
    count: i64,
}

fn as_json<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serde_json::from_str::<&serde_json::value::RawValue>(text).ok().serialize(serializer)
}

pub struct Filter {
    /// Columns that must have the given value.
    pub equal: Vec<(&'static str, String)>,
    pub since: i64,
    /// Only events before this time and id.
    pub before: (i64, i64),
    pub limit: i64,
}

/// Newest first, and a row more than the limit.
pub fn list(batch: &mut Batch, filter: &Filter) -> Slot<Recorded> {
    let mut statement = sql!(
        "SELECT id, at, action, actor, target, address, detail, count FROM audit_events
         WHERE at >= ?1 AND at <= ?2 AND (at < ?2 OR id < ?3)",
        filter.since,
        filter.before.0,
        filter.before.1,
        filter.limit + 1,
    );
    let mut actor = None;
    for (column, value) in &filter.equal {
        statement.values.push(value.to_value());
        statement.text += &format!(" AND {column} = ?{}", statement.values.len());
        // A partial index serves only a query that repeats its condition.
        match *column {
            "action" if value != "sign_in" => statement.text += " AND action <> 'sign_in'",
            "actor" => actor = Some(statement.values.len()),
            _ => {}
        }
    }
    if let Some(actor) = actor {
        let select = statement.text;
        statement.text =
            format!("{select} AND actor IS NOT target UNION ALL {select} AND target = ?{actor}");
    }
    let identity = |column: &str| {
        format!(
            "CASE WHEN {column} LIKE 'user:%' THEN (SELECT identity FROM users WHERE users.id = substr({column}, 6))
                  WHEN {column} LIKE 'admin:%' THEN (SELECT identity FROM admins WHERE admins.id = substr({column}, 7))
             END AS {column}_identity"
        )
    };
    let order = "ORDER BY at DESC, id DESC";
    statement.text = format!(
        "SELECT *, {}, {} FROM ({} {order} LIMIT ?4) {order}",
        identity("actor"),
        identity("target"),
        statement.text
    );
    batch.query(statement)
}

#[derive(Deserialize, Serialize)]
pub struct Count {
    at: i64,
    sign_ins: i64,
    failures: i64,
}

impl Count {
    pub fn is_empty(&self) -> bool {
        self.sign_ins == 0 && self.failures == 0
    }
}

/// Sums each step apart, since `GROUP BY` would first sort every event.
pub fn count_sign_ins(batch: &mut Batch, since: i64, until: i64, step: i64) -> Slot<Count> {
    let sum = |condition: &str| {
        format!(
            "(SELECT coalesce(sum(count), 0) FROM audit_events AS event
              WHERE event.at >= max(steps.at, ?1) AND event.at < steps.at + ?3 AND {condition})"
        )
    };
    let text = format!(
        "WITH RECURSIVE steps(at) AS
           (SELECT ?4 UNION ALL SELECT at + ?3 FROM steps WHERE at + ?3 <= ?2)
         SELECT CAST(at AS INTEGER) AS at, {} AS sign_ins, {} AS failures FROM steps",
        sum("action = 'sign_in'"),
        sum("action = 'sign_in_failed' AND action <> 'sign_in'"),
    );
    batch.query(sql!(text, since, until, step, since - since % step))
}
