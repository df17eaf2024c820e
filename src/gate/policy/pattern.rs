//! The `path` of a rule, and how strictly a router may compare it with a request's.

use super::readings::{as_written, readings, segments};
use super::segment::{Segment, without_final_slash};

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
    pub fn all_for(path: &[Segment<'_>]) -> impl Iterator<Item = Self> {
        let combinations = if path.iter().any(Segment::is_empty) { 8 } else { 4 };
        (0..combinations).map(|bits| Self {
            final_slash: bits & 1 != 0,
            letter_case: bits & 2 != 0,
            empty_parameter: bits & 4 != 0,
        })
    }
}

/// Stands for `{name}` in a parsed pattern. No literal segment can contain a brace.
const ANY_SEGMENT: &[u8] = b"{}";

pub fn is_parameter(segment: &Segment<'_>) -> bool {
    *segment.exact == *ANY_SEGMENT
}

#[derive(Debug, Clone)]
pub struct Pattern {
    pub segments: Vec<Segment<'static>>,
    /// The pattern ended in `/*`.
    pub and_below: bool,
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        if !text.starts_with('/') {
            return Err("does not start with /");
        }
        let stem = text.strip_suffix("/*");
        let mut path = Vec::new();
        for segment in segments(&as_written(stem.unwrap_or(text))) {
            let bytes = match segment {
                [b'{', name @ .., b'}'] if is_parameter_name(name) => ANY_SEGMENT,
                _ if segment.iter().any(|byte| b"{}*".contains(byte)) => {
                    return Err("may use {name} only for a whole segment, and * only as the last");
                }
                _ => segment,
            };
            path.push(Segment::new(bytes.to_vec()));
        }
        // A pattern that origins read in several ways would guard only one of them.
        if readings(text).map(|found| found.len()) != Ok(1) {
            return Err("must be written plainly, without %, ;, \\, ?, #, // or dot segments");
        }
        Ok(Self { segments: path, and_below: stem.is_some() })
    }

    pub fn matches(&self, path: &[Segment<'_>], leniency: Leniency) -> bool {
        let (wanted, given) = match leniency.final_slash {
            true => (without_final_slash(&self.segments), without_final_slash(path)),
            false => (&self.segments[..], path),
        };
        let agree = |(wanted, found): (&Segment<'_>, &Segment<'_>)| {
            if is_parameter(wanted) {
                !found.is_empty() || leniency.empty_parameter
            } else {
                wanted.exact == found.exact
                    || (leniency.letter_case && wanted.equals_ignoring_case(found))
            }
        };
        (given.len() == wanted.len() || (self.and_below && given.len() > wanted.len()))
            && wanted.iter().zip(given).all(agree)
    }

    /// Whether a router that ignores letter case would match.
    pub fn may_match(&self, path: &[u8]) -> bool {
        let path: Vec<_> = segments(path).take(self.segments.len() + 2).map(Segment::new).collect();
        Leniency::all_for(&path).any(|leniency| self.matches(&path, leniency))
    }

    /// Whether this matches every path that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        (self.and_below || !other.and_below) && self.matches(&other.segments, Leniency::NONE)
    }

    /// Whether some path matches both.
    pub fn overlaps(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|pattern| pattern.segments.len());
        let agree = |(a, b): (&Segment<'_>, &Segment<'_>)| {
            a.exact == b.exact || is_parameter(a) || is_parameter(b)
        };
        (ours >= theirs || self.and_below)
            && (theirs >= ours || other.and_below)
            && self.segments.iter().zip(&other.segments).all(agree)
    }
}

fn is_parameter_name(name: &[u8]) -> bool {
    !name.is_empty() && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(byte))
}
