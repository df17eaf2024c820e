//! The ways in which an origin may read a path.
//!
//! Origins differ in what they decode, strip and resolve before routing, and in what order. We
//! forward the path unchanged, so the policy must allow everything that any sequence of those steps
//! can make of it. How strictly a router then compares is left to `pattern`.

/// Ordinary paths have a handful of readings. One that passes either bound is refused.
const MAX_READINGS: usize = 256;
const MAX_TOTAL_BYTES: usize = 512 * 1024;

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
    let (mut next, mut total_bytes) = (0, 0);
    while let Some(reading) = found.get(next) {
        for folded in fold_once(reading)? {
            if !found.contains(&folded) {
                total_bytes += folded.len();
                found.push(folded);
            }
        }
        if found.len() > MAX_READINGS || total_bytes > MAX_TOTAL_BYTES {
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

/// The result of each single step that some origin takes.
fn fold_once(path: &[u8]) -> Result<[Reading; 12], Unreadable> {
    Ok([
        // As JavaScript's decodeURI does, and as most others do.
        decode(path, |byte| !b"/\\;?#%".contains(&byte)),
        decode(path, |byte| byte != b'/'),
        decode(path, |_| true),
        decode_wide(path),
        path.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect(),
        // Servlet containers drop each segment's parameters; some routers drop all that follows.
        map_segments(path, |segment| before(segment, b";")),
        before(path, b";").to_vec(),
        // A decoded path that is parsed again as a URL, or handed to C.
        before(path, b"?#\0").to_vec(),
        map_segments(path, trim),
        merge_slashes(path),
        drop_authority(path),
        resolve_dots(path)?,
    ])
}

fn hex(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |value, &digit| Some(value * 16 + char::from(digit).to_digit(16)?))
}

fn decode(mut rest: &[u8], wanted: impl Fn(u8) -> bool) -> Reading {
    let mut decoded = Vec::with_capacity(rest.len());
    while let [first, tail @ ..] = rest {
        rest = tail;
        if let (b'%', Some((digits, after))) = (first, tail.split_at_checked(2))
            && let Some(byte) = hex(digits).and_then(|value| u8::try_from(value).ok())
            && wanted(byte)
        {
            decoded.push(byte);
            rest = after;
        } else {
            decoded.push(*first);
        }
    }
    decoded
}

/// IIS and JavaScript's `unescape` read `%u0061` as `a`.
fn decode_wide(mut rest: &[u8]) -> Reading {
    let mut decoded = Vec::with_capacity(rest.len());
    while let [first, tail @ ..] = rest {
        if let Some(([b'%', b'u' | b'U', digits @ ..], after)) = rest.split_first_chunk::<6>()
            && let Some(character) = hex(digits).and_then(char::from_u32)
        {
            decoded.extend(character.encode_utf8(&mut [0; 4]).bytes());
            rest = after;
        } else {
            decoded.push(*first);
            rest = tail;
        }
    }
    decoded
}

fn before<'a>(bytes: &'a [u8], stops: &[u8]) -> &'a [u8] {
    bytes.split(|byte| stops.contains(byte)).next().unwrap_or(bytes)
}

pub fn segments(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').skip(1)
}

fn join<'a>(segments: impl IntoIterator<Item = &'a [u8]>) -> Reading {
    let mut path = Vec::new();
    for segment in segments {
        path.push(b'/');
        path.extend(segment);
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
    if path.starts_with(b"//") {
        join(segments(path).skip_while(|segment| segment.is_empty()).skip(1))
    } else {
        path.to_vec()
    }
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
