//! The `path` of a rule, and how strictly a router may compare it with a request's.

use super::readings::{Reading, as_written, readings, segments};
use crate::text::encoding::fold;

/// What routers differ on. They apply it to their routes as well as to the request.
#[derive(Debug, Clone, Copy)]
pub struct Leniency {
    letter_case: bool,
    final_slash: bool,
    /// Fastify routes `/users//keys` to `/users/:id/keys`.
    empty_parameter: bool,
}

impl Leniency {
    const NONE: Self = Self { letter_case: false, final_slash: false, empty_parameter: false };

    /// Every combination that can matter for this path, the strictest first.
    pub fn all_for(path: &Spellings) -> impl Iterator<Item = Self> {
        let combinations = if segments(&path.exact).any(<[u8]>::is_empty) { 8 } else { 4 };
        (0..combinations).map(|bits| Self {
            final_slash: bits & 1 != 0,
            letter_case: bits & 2 != 0,
            empty_parameter: bits & 4 != 0,
        })
    }
}

/// A path in both of the spellings that a router may compare.
#[derive(Debug, Clone)]
pub struct Spellings {
    pub exact: Reading,
    caseless: Reading,
}

impl Spellings {
    pub fn new(exact: Reading) -> Self {
        let caseless = if exact.is_ascii() {
            exact.to_ascii_lowercase()
        } else {
            // Java and .NET equate the Turkish letters with `i`; Unicode's folding does not.
            let text = String::from_utf8_lossy(&exact);
            fold(&text.replace(['ı', 'İ'], "i")).into_bytes()
        };
        Self { exact, caseless }
    }

    fn under(&self, leniency: Leniency) -> &[u8] {
        let path = if leniency.letter_case { &self.caseless } else { &self.exact };
        path.strip_suffix(b"/").filter(|_| leniency.final_slash).unwrap_or(path)
    }
}

/// Stands for `{name}` in a parsed pattern. No literal segment can contain a brace.
const ANY_SEGMENT: &[u8] = b"{}";

#[derive(Debug, Clone)]
pub struct Pattern {
    path: Spellings,
    /// The pattern ended in `/*`.
    and_below: bool,
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        if !text.starts_with('/') {
            return Err("does not start with /");
        }
        let stem = text.strip_suffix("/*");
        let mut path = Vec::new();
        for segment in segments(&as_written(stem.unwrap_or(text))) {
            path.push(b'/');
            path.extend(match segment {
                [b'{', name @ .., b'}'] if is_parameter_name(name) => ANY_SEGMENT,
                _ if segment.iter().any(|byte| b"{}*".contains(byte)) => {
                    return Err("may use {name} only for a whole segment, and * only as the last");
                }
                _ => segment,
            });
        }
        // A pattern that origins read in several ways would guard only one of them.
        if readings(text).map(|found| found.len()) != Ok(1) {
            return Err("must be written plainly, without %, ;, \\, ?, #, // or dot segments");
        }
        Ok(Self { path: Spellings::new(path), and_below: stem.is_some() })
    }

    pub fn matches(&self, path: &Spellings, leniency: Leniency) -> bool {
        let mut given = segments(path.under(leniency));
        let all_match = segments(self.path.under(leniency)).all(|wanted| {
            given.next().is_some_and(|found| match wanted {
                ANY_SEGMENT => !found.is_empty() || leniency.empty_parameter,
                literal => found == literal,
            })
        });
        all_match && (self.and_below || given.next().is_none())
    }

    /// Whether this matches every path that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        (self.and_below || !other.and_below) && self.matches(&other.path, Leniency::NONE)
    }

    /// Whether some path matches both.
    pub fn overlaps(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|pattern| segments(&pattern.path.exact).count());
        let agree = |(a, b)| a == b || a == ANY_SEGMENT || b == ANY_SEGMENT;
        (ours >= theirs || self.and_below)
            && (theirs >= ours || other.and_below)
            && segments(&self.path.exact).zip(segments(&other.path.exact)).all(agree)
    }
}

fn is_parameter_name(name: &[u8]) -> bool {
    !name.is_empty() && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(byte))
}
