//! Finds the few rules that can match a path, however many rules there are.

use super::pattern::{Pattern, is_parameter};
use super::segment::{Segment, without_final_slash};

/// A tree of the patterns' segments. It compares as the most lenient router would, so it may name a
/// rule that does not match, but never leaves out one that does.
#[derive(Debug, Clone, Default)]
pub struct Index {
    /// The rules whose patterns end here, and whether each also covers the paths below.
    rules: Vec<(usize, bool)>,
    children: Vec<(Segment<'static>, Index)>,
}

impl Index {
    pub fn insert(&mut self, pattern: &Pattern, rule: usize) {
        self.insert_at(without_final_slash(&pattern.segments), (rule, pattern.and_below));
    }

    fn insert_at(&mut self, path: &[Segment<'static>], rule: (usize, bool)) {
        let [first, rest @ ..] = path else { return self.rules.push(rule) };
        match self.children.iter_mut().find(|(segment, _)| segment.exact == first.exact) {
            Some((_, child)) => child.insert_at(rest, rule),
            None => {
                let mut child = Self::default();
                child.insert_at(rest, rule);
                self.children.push((first.clone(), child));
            }
        }
    }

    /// Adds the numbers of the rules to `found`, in no order.
    pub fn candidates(&self, path: &[Segment<'_>], found: &mut Vec<usize>) {
        let ends_here = without_final_slash(path).is_empty();
        let reaching = self.rules.iter().filter(|(_, and_below)| ends_here || *and_below);
        found.extend(reaching.map(|(rule, _)| rule));
        let [first, rest @ ..] = path else { return };
        for (segment, child) in &self.children {
            if is_parameter(segment) || segment.equals_ignoring_case(first) {
                child.candidates(rest, found);
            }
        }
    }
}
