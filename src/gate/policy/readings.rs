//! The ways in which an origin may read a path.
//!
//! Origins differ in what they decode, strip and resolve before routing, and in what order. We
//! forward the path unchanged, so the policy must allow everything that any sequence of those steps
//! can make of it. How strictly a router then compares is left to `pattern`.

/// Ordinary paths have a handful of readings, and a whole URL that is encoded into a path about
/// twenty. A path with more, or whose readings are too long together, is refused.
const MAX_READINGS: usize = 64;
const MAX_TOTAL_BYTES: usize = 32 * 1024;
/// A long path may have this many readings of its own length instead.
const MAX_LONG_READINGS: usize = 6;
const USUAL_BYTES: usize = 512;

/// The path climbs above the root under some reading, or has too many of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Unreadable;

/// Bytes, since decoding need not give UTF-8. Always starts with a slash.
pub type Reading = Vec<u8>;

/// Every distinct reading, the path as written first.
pub fn readings(path: &str) -> Result<Vec<Reading>, Unreadable> {
    if !path.starts_with('/') {
        return Err(Unreadable);
    }
    let found = vec![as_written(path)];
    if is_plain(path) { Ok(found) } else { with_folded(found) }
}

/// Apart, so that a cold start need not compile it for a plain path.
#[inline(never)]
fn with_folded(mut found: Vec<Reading>) -> Result<Vec<Reading>, Unreadable> {
    let mut total_bytes = found.first().map_or(0, Vec::len);
    let (mut next, most_bytes) = (0, MAX_TOTAL_BYTES.max(MAX_LONG_READINGS * total_bytes));
    while let Some(reading) = found.get(next) {
        for folded in fold_once(reading)?.into_iter().flatten() {
            if !found.contains(&folded) {
                total_bytes += folded.len();
                found.push(folded);
            }
        }
        if found.len() > MAX_READINGS || total_bytes > most_bytes {
            return Err(Unreadable);
        }
        next += 1;
    }
    Ok(found)
}

/// Decodes only what a URL cannot hold unencoded, so that a rule can say `/café`.
pub fn as_written(path: &str) -> Reading {
    decode(path.as_bytes(), |byte| !byte.is_ascii() || b" \"<>`{}^".contains(&byte))
}

/// The common case, of requests and of rules, in which no step would change anything.
fn is_plain(path: &str) -> bool {
    path.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-_.~@:,+=*{}".contains(&byte))
        && !path.contains("//")
        && !path.split('/').any(|segment| segment.ends_with('.'))
}

/// The result of each single step that some origin takes. A step with nothing to act on is skipped.
fn fold_once(path: &[u8]) -> Result<[Option<Reading>; 12], Unreadable> {
    let mut present = [false; 256];
    let ([mut has_empty, mut ends_in_dot], mut previous) = ([false; 2], 0);
    for &byte in path {
        if let Some(seen) = present.get_mut(usize::from(byte)) {
            *seen = true;
        }
        has_empty |= byte == b'/' && previous == b'/';
        ends_in_dot |= byte == b'/' && previous == b'.';
        previous = byte;
    }
    has_empty |= previous == b'/';
    ends_in_dot |= previous == b'.';
    let has =
        |bytes: &[u8]| bytes.iter().any(|&byte| present.get(usize::from(byte)) == Some(&true));
    let has_blank = present.iter().take(usize::from(b' ') + 1).any(|&seen| seen);
    Ok([
        // As JavaScript's decodeURI does, and as most others do.
        has(b"%").then(|| decode(path, |byte| !b"/\\;?#%".contains(&byte))),
        has(b"%").then(|| decode(path, |byte| byte != b'/')),
        has(b"%").then(|| decode(path, |_| true)),
        (has(b"%") && has(b"uU")).then(|| decode_wide(path)),
        has(b"\\")
            .then(|| path.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect()),
        // Servlet containers drop each segment's parameters; some routers drop all that follows.
        has(b";").then(|| map_segments(path, |segment| before(segment, |byte| byte == b';'))),
        has(b";").then(|| before(path, |byte| byte == b';').to_vec()),
        // A decoded path that is parsed again as a URL, or handed to C.
        has(b"?#\0").then(|| before(path, |byte| matches!(byte, b'?' | b'#' | 0)).to_vec()),
        (has_blank || ends_in_dot).then(|| map_segments(path, trim)),
        has_empty.then(|| merge_slashes(path)),
        path.starts_with(b"//").then(|| drop_authority(path)),
        ends_in_dot.then(|| resolve_dots(path)).transpose()?,
    ])
}

fn hex(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |value, &digit| Some(value * 16 + char::from(digit).to_digit(16)?))
}

fn decode(path: &[u8], wanted: impl Fn(u8) -> bool) -> Reading {
    unescape(path, |escape, decoded| {
        let (digits, rest) = escape.split_at_checked(2)?;
        decoded.push(u8::try_from(hex(digits)?).ok().filter(|&byte| wanted(byte))?);
        Some(rest)
    })
}

/// IIS and JavaScript's `unescape` read `%u0061` as `a`.
fn decode_wide(path: &[u8]) -> Reading {
    unescape(path, |escape, decoded| {
        let ([b'u' | b'U', digits @ ..], rest) = escape.split_first_chunk::<5>()? else {
            return None;
        };
        decoded.extend(char::from_u32(hex(digits)?)?.encode_utf8(&mut [0; 4]).bytes());
        Some(rest)
    })
}

/// `read` gets what follows a `%`. If that starts with an escape, it adds its meaning and gives the rest.
fn unescape(
    mut rest: &[u8],
    read: impl for<'a> Fn(&'a [u8], &mut Reading) -> Option<&'a [u8]>,
) -> Reading {
    let mut decoded = Vec::with_capacity(rest.len());
    loop {
        let plain = before(rest, |byte| byte == b'%');
        decoded.extend_from_slice(plain);
        let Some(escape) = rest.get(plain.len() + 1..) else { return decoded };
        rest = read(escape, &mut decoded).unwrap_or_else(|| {
            decoded.push(b'%');
            escape
        });
    }
}

fn before(bytes: &[u8], is_stop: impl Fn(u8) -> bool) -> &[u8] {
    bytes.split(|&byte| is_stop(byte)).next().unwrap_or(bytes)
}

pub fn segments(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').skip(1)
}

fn join<'a>(segments: impl IntoIterator<Item = &'a [u8]>) -> Reading {
    let mut path = Vec::with_capacity(USUAL_BYTES);
    for segment in segments {
        path.push(b'/');
        path.extend_from_slice(segment);
    }
    if path.is_empty() { b"/".to_vec() } else { path }
}

fn map_segments(path: &[u8], change: impl Fn(&[u8]) -> &[u8]) -> Reading {
    join(segments(path).map(change))
}

/// Spaces and controls around a name, and the final dots that Windows ignores.
fn trim(mut segment: &[u8]) -> &[u8] {
    while let [..=b' ', rest @ ..] | [rest @ .., ..=b' '] = segment {
        segment = rest;
    }
    if segment.iter().any(|&byte| byte != b'.') {
        while let [rest @ .., b'.'] = segment {
            segment = rest;
        }
    }
    segment
}

fn merge_slashes(path: &[u8]) -> Reading {
    let mut merged = path.to_vec();
    merged.dedup_by(|a, b| *a == b'/' && *b == b'/');
    merged
}

/// A URL parser takes `//name/admin` for the path `/admin` on the host `name`.
fn drop_authority(path: &[u8]) -> Reading {
    join(segments(path).skip_while(|segment| segment.is_empty()).skip(1))
}

/// Above the root lies whatever is beside the origin's base path, which no rule speaks for.
fn resolve_dots(path: &[u8]) -> Result<Reading, Unreadable> {
    let mut kept = Vec::new();
    for segment in segments(path) {
        match segment {
            b"." => {}
            b".." => _ = kept.pop().ok_or(Unreadable)?,
            name => kept.push(name),
        }
    }
    if path.ends_with(b"/.") || path.ends_with(b"/..") {
        kept.push(b"");
    }
    Ok(join(kept))
}
