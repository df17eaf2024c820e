//! How many mails a stranger, or one account, can have sent.

use edge_core::identity::Subject;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::{Batch, Constraint, Slot, Statement, fetch, sql};
use edge_core::platform::{Clock, Database, Fault};
use edge_core::text::encoding::{base64url, json};
use serde::de::IgnoredAny;

use crate::context::Context;
use crate::platform::Platform;
use crate::token::mail_link::Purpose;

/// Shorter than a link's life: while a stranger uses up an address's mails, its owner has a live link.
const WINDOW: i64 = 15 * 60;
const FROM_ONE_NETWORK: i64 = 20;
const TO_ONE_RECIPIENT: i64 = 6;
const TO_ONE_RECIPIENT_FROM_ONE_NETWORK: i64 = 3;
/// It takes this many networks to use up the site's mails for a day.
const NETWORKS_TO_EXHAUST: i64 = 5;
const NOTICES_A_DAY: i64 = 50;
const DAY: i64 = 86_400;

/// An expression in `?1` and `?2`.
const IS_TAKEN: &str = "EXISTS (SELECT 1 FROM mail_requests WHERE recipient = ?1 AND id = ?2)";

/// One request's share of the mails that can be asked for.
pub struct Allowance {
    id: String,
    recipient: String,
    network: String,
    now: i64,
    /// Each daily count that it adds to, with its limit. A reset has none, so
    /// that the mail service's daily quota has room left for resets.
    daily: Vec<(String, i64)>,
}

impl Allowance {
    pub fn new(
        cx: &Context<impl Platform>,
        purpose: Purpose,
        address_key: &str,
    ) -> Result<Self, Fault> {
        let (network, most) = (cx.head.network(), cx.config().limits.sign_up_mails_per_day);
        let mut daily = vec![
            (format!("network:{network}"), (most / NETWORKS_TO_EXHAUST).max(1)),
            ("site".to_owned(), most),
        ];
        daily.retain(|_| purpose != Purpose::Reset);
        let (id, recipient) =
            (cx.platform.new_id()?.to_string(), recipient(cx, purpose, address_key));
        Ok(Self { id, recipient, network, now: cx.platform.now(), daily })
    }

    /// Rolls the batch back if the sender or the site is over a limit. Gives a row unless the recipient is.
    pub fn take(&self, batch: &mut Batch) -> Slot<IgnoredAny> {
        let Self { id, recipient, network, now, daily } = self;
        let count = "SELECT count(*) FROM mail_requests WHERE expires_at > ?2 AND";
        batch.require(
            Constraint::WithinLimit,
            sql!(format!("({count} network = ?1) < {FROM_ONE_NETWORK}"), network, now),
        );
        for (sender, most) in daily {
            let text = "NOT EXISTS (SELECT 1 FROM daily_mail_counts WHERE expires_at = ?1 AND sender = ?2 AND count >= ?3)";
            batch.require(Constraint::MailRemains, sql!(text, end_of_day(*now), sender, most));
        }
        let take = format!(
            "INSERT INTO mail_requests (id, recipient, network, expires_at) SELECT ?4, ?3, ?1, ?2 + {WINDOW}
             WHERE ({count} recipient = ?3) < {TO_ONE_RECIPIENT}
               AND ({count} recipient = ?3 AND network = ?1) < {TO_ONE_RECIPIENT_FROM_ONE_NETWORK} RETURNING 1"
        );
        let place = batch.query(sql!(take, network, now, recipient, id));
        batch.run(self.add_to_daily_counts(1));
        place
    }

    /// A condition in `?1` and `?2`, for later statements of that batch.
    pub fn is_taken(&self) -> Statement {
        sql!(IS_TAKEN, self.recipient, self.id)
    }

    /// For a mail that was lost. The network's count for the window stays, or it would show whether
    /// there was anyone to send to.
    pub fn give_back(&self) -> [Statement; 2] {
        let text = "UPDATE mail_requests SET recipient = '' WHERE recipient = ?1 AND id = ?2";
        [self.add_to_daily_counts(-1), sql!(text, self.recipient, self.id)]
    }

    fn add_to_daily_counts(&self, step: i64) -> Statement {
        let text = format!(
            "INSERT INTO daily_mail_counts (expires_at, sender, count) SELECT ?3, value, ?5 FROM json_each(?4)
             WHERE {IS_TAKEN} ON CONFLICT DO UPDATE SET count = count + ?5"
        );
        let senders: Vec<_> = self.daily.iter().map(|(sender, _)| sender).collect();
        sql!(text, self.recipient, self.id, end_of_day(self.now), json(&senders), step)
    }

    /// How long the sender has to wait, if the batch failed because of a limit.
    pub fn wait_after(&self, cx: &Context<impl Platform>, fault: &Fault) -> Option<i64> {
        if !fault.broke(Constraint::MailRemains) {
            return fault.broke(Constraint::WithinLimit).then_some(WINDOW);
        }
        cx.log(LogLine::warning(
            "mail_limit_reached",
            "SIGN_UP_MAILS_PER_DAY, or this network's share of it, is used up until midnight UTC.",
        ));
        Some(end_of_day(self.now) - self.now)
    }
}

/// Counts one notice to the owner of an account, and tells whether it may go. Each kind counts apart, so
/// that an intruder cannot use one up to hide another. A fault holds none back.
pub async fn admits_notice(
    platform: &(impl Database + Clock),
    account: &Subject,
    kind: &str,
) -> bool {
    let count = sql!(
        "INSERT INTO daily_mail_counts (expires_at, sender, count) VALUES (?1, ?2, 1)
         ON CONFLICT DO UPDATE SET count = count + 1 WHERE count < ?3 RETURNING 1",
        end_of_day(platform.now()),
        [kind, " ", account.as_str()].concat(),
        NOTICES_A_DAY,
    );
    !fetch::<IgnoredAny>(platform, |batch| batch.query(count))
        .await
        .is_ok_and(|rows| rows.is_empty())
}

fn end_of_day(now: i64) -> i64 {
    (now / DAY + 1) * DAY
}

/// Every `name+tag@` reaches one mailbox, so they count together, and apart from `name@`. A reset
/// goes only to an account's own address, and so counts exactly.
fn recipient(cx: &Context<impl Platform>, purpose: Purpose, key: &str) -> String {
    let tagged = key
        .split_once('@')
        .and_then(|(mailbox, domain)| Some([mailbox.split_once('+')?.0, "+@", domain].concat()));
    let mailbox = tagged.as_deref().filter(|_| purpose != Purpose::Reset).unwrap_or(key);
    base64url(
        &cx.config()
            .token_secret
            .derive("recipient", [purpose.as_str(), " ", mailbox].concat().as_bytes()),
    )
}
