//! How long things last, and how often they may happen.

use std::ops::RangeInclusive;

use super::duration::DAY;
use super::reader::Reader;

const UP_TO_TEN_YEARS: RangeInclusive<i64> = 1..=3650 * DAY;

pub struct Lifetimes {
    pub access_token: i64,
    pub refresh_token: i64,
    pub refresh_grace: i64,
    pub audit_event: i64,
}

impl Lifetimes {
    pub(super) fn read(reader: &mut Reader<'_>) -> Self {
        Self {
            access_token: reader.seconds("ACCESS_TOKEN_TTL", DAY, UP_TO_TEN_YEARS),
            refresh_token: reader.seconds("REFRESH_TOKEN_TTL", 30 * DAY, UP_TO_TEN_YEARS),
            refresh_grace: reader.seconds("REFRESH_GRACE", 30, 0..=DAY),
            audit_event: reader.seconds("AUDIT_RETENTION", 90 * DAY, UP_TO_TEN_YEARS),
        }
    }
}

pub struct Limits {
    pub failures_from_one_network: i64,
    pub failures_from_all_networks: i64,
    pub failure_window: i64,
    pub sign_up_mails_per_day: i64,
}

impl Limits {
    pub(super) fn read(reader: &mut Reader<'_>) -> Self {
        Self {
            failures_from_one_network: reader.count("THROTTLE_FAILURES", 10),
            failures_from_all_networks: reader.count("THROTTLE_ACCOUNT_FAILURES", 100),
            failure_window: reader.seconds("THROTTLE_WINDOW", 900, 1..=30 * DAY),
            sign_up_mails_per_day: reader.count("SIGN_UP_MAILS_PER_DAY", 500),
        }
    }
}
