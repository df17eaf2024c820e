//! Telling a slip of the keyboard from another word.

const LONG_WORD: usize = 10;

/// One letter is added, lost, changed or swapped; in a long word, up to two.
pub fn is_typo_of(typed: &str, word: &str) -> bool {
    let allowed = if word.len() >= LONG_WORD { 2 } else { 1 };
    typed.len().abs_diff(word.len()) <= allowed && strsim::osa_distance(typed, word) <= allowed
}
