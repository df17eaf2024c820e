//! Durations: seconds, or ISO 8601 as Dotkernel's settings write it.

pub const DAY: i64 = 86_400;
const DATE_UNITS: [(char, i64); 4] =
    [('Y', 365 * DAY), ('M', 30 * DAY), ('W', 7 * DAY), ('D', DAY)];
const TIME_UNITS: [(char, i64); 3] = [('H', 3600), ('M', 60), ('S', 1)];

pub fn parse(text: &str) -> Option<i64> {
    let text = text.trim();
    let Some(designators) = text.strip_prefix('P') else {
        return whole_number(text);
    };
    if designators.is_empty() || designators.ends_with('T') {
        return None;
    }
    let (date, time) = designators.split_once('T').unwrap_or((designators, ""));
    sum(date, &DATE_UNITS)?.checked_add(sum(time, &TIME_UNITS)?)
}

fn sum(mut text: &str, units: &[(char, i64)]) -> Option<i64> {
    let mut total = 0_i64;
    for &(unit, seconds) in units {
        if let Some((count, rest)) = text.split_once(unit) {
            total = total.checked_add(whole_number(count)?.checked_mul(seconds)?)?;
            text = rest;
        }
    }
    text.is_empty().then_some(total)
}

fn whole_number(text: &str) -> Option<i64> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}
