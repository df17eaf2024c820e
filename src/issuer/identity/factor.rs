//! An account's second factors and recovery codes in D1. The migration says what each column holds.

use edge_core::identity::AccountKind;
use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Constraint, Slot, Statement, flag, sql};
use edge_core::text::encoding::{digest, json};
use edge_core::text::secret::Secret;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::account::{self, Account};
use super::totp::tidy;
use crate::platform::Entropy;

pub const MAX_PASSKEYS: usize = 20;
const RECOVERY_CODES: usize = 10;
/// No `i`, `l`, `o` or `u`, which are misread.
const RECOVERY_ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Type {
    Totp,
    /// Shown to its owner, who has yet to give a code. It signs nobody in.
    PendingTotp,
    Passkey,
    RecoveryCode,
}

#[derive(Deserialize, Serialize)]
pub struct Factor {
    pub id: String,
    pub r#type: Type,
    pub secret: String,
    pub name: String,
    pub counter: i64,
    #[serde(deserialize_with = "flag")]
    pub verifies_user: bool,
    pub created_at: i64,
    pub used_at: Option<i64>,
    pub expires_at: Option<i64>,
}

impl Factor {
    pub fn new(id: String, r#type: Type, secret: String, now: i64) -> Self {
        Self {
            id,
            r#type,
            secret,
            name: String::new(),
            counter: 0,
            verifies_user: false,
            created_at: now,
            used_at: None,
            expires_at: None,
        }
    }

    /// An account has one of each, so the id is made of its owner. No credential id has a space.
    pub fn totp(owner: &Account, r#type: Type, sealed_seed: String, now: i64) -> Self {
        let class = if r#type == Type::Totp { "totp" } else { "pending" };
        Self::new(format!("{class} {}", owner.subject().as_str()), r#type, sealed_seed, now)
    }

    /// Rolls the batch back if the factor has gone, or another use has moved its counter.
    pub fn require_unchanged(&self, batch: &mut Batch) {
        let text = "EXISTS (SELECT 1 FROM factors WHERE id = ?1 AND secret = ?2 AND counter = ?3)";
        batch.require(Constraint::RowUnchanged, sql!(text, self.id, self.secret, self.counter));
    }

    pub fn record_use(&self, counter: i64, now: i64) -> Statement {
        sql!("UPDATE factors SET counter = ?2, used_at = ?3 WHERE id = ?1", self.id, counter, now)
    }

    /// Makes a spent code work again: that of time step `step`, or else this recovery code, unless the
    /// owner has got new ones. Only if `condition`, an expression in `?1`, which is `key`, holds.
    pub fn restore(
        &self,
        owner: &Account,
        step: Option<i64>,
        condition: &str,
        key: &str,
    ) -> Statement {
        if let Some(step) = step {
            let text = format!(
                "UPDATE factors SET counter = ?3, used_at = ?4 WHERE id = ?2 AND counter = ?5 AND secret = ?6 AND {condition}"
            );
            return sql!(text, key, self.id, self.counter, self.used_at, step, self.secret);
        }
        let column = format!("{}_id", owner.kind.as_str());
        let text = format!(
            "INSERT OR IGNORE INTO factors ({column}, id, type, secret, name, counter, created_at)
             SELECT ?2, ?3, 'recovery_code', '', '', 0, ?4 WHERE {condition}
               AND EXISTS (SELECT 1 FROM factors WHERE {column} = ?2 AND type IN ('passkey', 'totp'))
               AND (SELECT count(*) < {RECOVERY_CODES} AND coalesce(max(created_at), ?4) = ?4
                    FROM factors WHERE {column} = ?2 AND type = 'recovery_code')"
        );
        sql!(text, key, owner.id, self.id, self.created_at)
    }

    /// Rolls the batch back if the factor has gone.
    pub fn require_present(&self, batch: &mut Batch) {
        batch.require(
            Constraint::RowUnchanged,
            sql!("EXISTS (SELECT 1 FROM factors WHERE id = ?1)", self.id),
        );
    }

    pub fn record_verification(&self) -> Statement {
        sql!("UPDATE factors SET verifies_user = 1 WHERE id = ?1", self.id)
    }

    pub fn delete(&self) -> Statement {
        sql!("DELETE FROM factors WHERE id = ?1", self.id)
    }
}

/// A condition on `factors`, in `?1`.
fn owned_by(owner: &Account) -> String {
    format!("{}_id = ?1", owner.kind.as_str())
}

pub fn of(batch: &mut Batch, owner: &Account) -> Slot<Factor> {
    batch.query(sql!(
        format!("SELECT * FROM factors WHERE {} ORDER BY created_at", owned_by(owner)),
        owner.id
    ))
}

pub fn passkey(batch: &mut Batch, id: &str) -> (Slot<Factor>, Slot<Account>) {
    let row = batch.query(sql!("SELECT * FROM factors WHERE id = ?1 AND type = 'passkey'", id));
    (
        row,
        account::with_id(
            batch,
            &|kind| format!("(SELECT {kind}_id FROM factors WHERE id = ?1)"),
            id,
        ),
    )
}

pub fn insert(owner: &Account, factors: &[Factor]) -> Statement {
    let text = format!(
        "INSERT INTO factors ({}_id, id, type, secret, name, counter, verifies_user, created_at, expires_at)
         SELECT ?1, value ->> 'id', value ->> 'type', value ->> 'secret', value ->> 'name',
                value ->> 'counter', value ->> 'verifies_user', value ->> 'created_at', value ->> 'expires_at'
         FROM json_each(?2)",
        owner.kind.as_str()
    );
    sql!(text, owner.id, json(&factors))
}

pub fn delete_of(owner: &Account, types: &[Type]) -> Statement {
    let text = format!(
        "DELETE FROM factors WHERE {} AND type IN (SELECT value FROM json_each(?2))",
        owned_by(owner)
    );
    sql!(text, owner.id, json(&types))
}

/// Gives a row for each that it deletes.
pub fn delete_all(batch: &mut Batch, owner: &Account) -> Slot<IgnoredAny> {
    batch
        .query(sql!(format!("DELETE FROM factors WHERE {} RETURNING 1", owned_by(owner)), owner.id))
}

fn has_factor(owner: &Account) -> String {
    format!(
        "EXISTS (SELECT 1 FROM factors WHERE {} AND type IN ('passkey', 'totp'))",
        owned_by(owner)
    )
}

/// Rolls the batch back unless, at this point, the account has a factor, or has none.
pub fn require_any(batch: &mut Batch, owner: &Account, expected: bool) {
    batch.require(
        Constraint::RowUnchanged,
        sql!(format!("{} = ?2", has_factor(owner)), owner.id, expected),
    );
}

/// Rolls the batch back if the account has as many passkeys as it may.
pub fn require_room_for_passkey(batch: &mut Batch, owner: &Account) {
    let text = format!(
        "(SELECT count(*) FROM factors WHERE {} AND type = 'passkey') < {MAX_PASSKEYS}",
        owned_by(owner)
    );
    batch.require(Constraint::WithinLimit, sql!(text, owner.id));
}

/// No passkey of these accounts signs in alone until it has been used together with the password again.
pub fn distrust_passkeys(kind: AccountKind, ids: &[&str]) -> Statement {
    let text = format!(
        "UPDATE factors SET verifies_user = 0
         WHERE {}_id IN (SELECT value FROM json_each(?1)) AND type = 'passkey'",
        kind.as_str()
    );
    sql!(text, json(&ids))
}

/// Of these accounts: the seeds that were shown to a session and not yet confirmed.
pub fn delete_pending_of(kind: AccountKind, ids: &[&str]) -> Statement {
    let text = format!(
        "DELETE FROM factors WHERE {}_id IN (SELECT value FROM json_each(?1)) AND type = 'pending_totp'",
        kind.as_str()
    );
    sql!(text, json(&ids))
}

/// Recovery codes stand in for a factor, so they go with the last one.
pub fn tidy_after_removal(owner: &Account) -> Statement {
    sql!(
        format!("DELETE FROM factors WHERE {} AND NOT {}", owned_by(owner), has_factor(owner)),
        owner.id
    )
}

/// Replaces the recovery codes, and gives the new ones to be shown once.
pub fn new_recovery_codes(
    batch: &mut Batch,
    owner: &Account,
    now: i64,
    entropy: &impl Entropy,
) -> Result<Vec<Secret>, Fault> {
    let generate = |_| {
        let letters = entropy
            .random::<16>()?
            .map(|byte| RECOVERY_ALPHABET.get(usize::from(byte % 32)).copied().unwrap_or(b'0'));
        let groups: Vec<_> = letters.chunks(4).map(String::from_utf8_lossy).collect();
        Ok(Secret::new(groups.join("-")))
    };
    let codes = (0..RECOVERY_CODES).map(generate).collect::<Result<Vec<_>, Fault>>()?;
    let row = |code| Factor::new(recovery_id(owner, code), Type::RecoveryCode, String::new(), now);
    batch.run(delete_of(owner, &[Type::RecoveryCode]));
    batch.run(insert(owner, &codes.iter().map(row).collect::<Vec<_>>()));
    Ok(codes)
}

/// 80 random bits need no slow hash. It takes no key, so the codes outlast a lost `FACTOR_SECRET`.
pub fn recovery_id(owner: &Account, code: &Secret) -> String {
    let code = tidy(code).expose().replace('o', "0").replace(['i', 'l'], "1");
    digest(&format!("recovery 1 {} {code}", owner.subject().as_str()))
}
