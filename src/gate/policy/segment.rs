//! One segment of a path, and comparing two as a router that ignores letter case would.

use std::borrow::Cow;
use std::cell::OnceCell;

use edge_core::text::encoding::fold;

/// No text is more than this many times as long as another that folds to the same.
const MAX_FOLDING_RATIO: usize = 6;

#[derive(Debug, Clone)]
pub struct Segment<'a> {
    pub exact: Cow<'a, [u8]>,
    is_ascii: bool,
    /// Folding Unicode is slow, so it waits until a comparison needs it.
    folded: OnceCell<String>,
}

impl<'a> Segment<'a> {
    pub fn new(bytes: impl Into<Cow<'a, [u8]>>) -> Self {
        let exact = bytes.into();
        Self { is_ascii: exact.is_ascii(), exact, folded: OnceCell::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.exact.is_empty()
    }

    /// `given` is the one that comes from a request, and so may be long.
    pub fn equals_ignoring_case(&self, given: &Segment<'_>) -> bool {
        if self.is_ascii && given.is_ascii {
            return self.exact.eq_ignore_ascii_case(&given.exact);
        }
        given.exact.len() <= MAX_FOLDING_RATIO * self.exact.len() && self.folded() == given.folded()
    }

    fn folded(&self) -> &str {
        self.folded.get_or_init(|| {
            if self.is_ascii {
                return String::from_utf8_lossy(&self.exact).to_ascii_lowercase();
            }
            // Java and .NET equate the Turkish letters with `i`; Unicode's folding does not.
            fold(&String::from_utf8_lossy(&self.exact).replace(['ı', 'İ'], "i"))
        })
    }
}

pub fn without_final_slash<'a, 'b>(path: &'a [Segment<'b>]) -> &'a [Segment<'b>] {
    match path {
        [rest @ .., last] if last.is_empty() => rest,
        _ => path,
    }
}
