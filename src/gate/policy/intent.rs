//! What the author of a misspelt rule meant. The table is held both as written and as meant, so a
//! wrong guess here can only take access away.

use edge_core::text::spelling::is_typo_of;

const COMMON_METHODS: [&str; 6] = ["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
const OTHER_METHODS: &str = "HEAD CONNECT TRACE QUERY COPY LOCK MKCOL MOVE PROPFIND PROPPATCH \
    SEARCH UNLOCK ACL BIND REBIND UNBIND REPORT MKACTIVITY CHECKOUT MERGE M-SEARCH MSEARCH NOTIFY \
    SUBSCRIBE UNSUBSCRIBE PURGE MKCALENDAR LINK UNLINK BAN SOURCE";

/// The path with other routers' parameters in our spelling, if it has any.
pub fn meant_path(path: &str) -> Option<String> {
    let mut segments: Vec<_> = path.split('/').collect();
    if let Some(last) = segments.last_mut().filter(|last| is_rest(last)) {
        *last = "*";
    }
    let fix = |segment: &str| match segment {
        _ if is_parameter(segment) => format!("{{{}}}", parameter_name(segment)),
        _ => segment.to_owned(),
    };
    Some(segments.into_iter().map(fix).collect::<Vec<_>>().join("/")).filter(|meant| meant != path)
}

/// Express and Rails; Flask and Django; Next.js; a regular expression.
fn is_parameter(segment: &str) -> bool {
    segment.len() > 1 && segment.starts_with([':', '<', '[', '('])
}

fn is_rest(segment: &str) -> bool {
    segment.starts_with(':') && segment.ends_with('+')
        || ["[...", "[[...", "<path:"].iter().any(|start| segment.starts_with(start))
        || matches!(segment, ".+" | "(.+)")
}

fn parameter_name(segment: &str) -> &str {
    let is_word = |word: &&str| word.starts_with(|first: char| first.is_ascii_alphabetic());
    let is_separator = |character: char| !character.is_ascii_alphanumeric() && character != '_';
    segment.split(is_separator).rfind(is_word).unwrap_or("id")
}

/// The methods with typos corrected. `None` is every method, as `ANY` and `ALL` mean.
pub fn meant_methods(methods: &[String]) -> Option<Vec<String>> {
    let mut meant = Vec::new();
    for name in methods {
        if COMMON_METHODS.into_iter().chain(OTHER_METHODS.split(' ')).any(|known| known == name) {
            meant.push(name.clone());
            continue;
        }
        let mut near =
            COMMON_METHODS.into_iter().filter(|known| is_typo_of(name, known)).peekable();
        near.peek()?;
        meant.extend(near.map(str::to_owned));
    }
    Some(meant)
}
