//! Keeping one caller's answer out of the caches between the Worker and the origin.

use percent_encoding::percent_decode_str;

use crate::http::fetch_metadata::is_page_load;
use crate::http::message::Head;

/// What Cloudflare caches by default, also in a zone of the origin's hosting provider.
const CACHED_EXTENSIONS: &str = "7z apk avi avif bin bmp bz2 class css csv dmg doc docx ejs eot \
    eps exe flac gif gz ico iso jar jpeg jpg js mid midi mkv mp3 mp4 ogg otf pdf pict pls png ppt \
    pptx ps rar svg svgz swf tar tif tiff ttf webm webp woff woff2 xls xlsx zip zst";

/// Holds no credential. A shared cache does not reuse the answer to a request that has an
/// Authorization header (RFC 9111 §3.5), and another Cloudflare zone heeds nothing else of ours.
pub const MARKER: &str = "EdgeAuth";

/// Left unset, the runtime would send `no-cache`, to which many origins never answer 304.
pub fn no_store(head: &Head) -> [(&'static str, String); 2] {
    ["cache-control", "pragma"].map(|name| match head.header(name) {
        Some(value) if name == "pragma" || value.contains("no-store") => (name, value.to_owned()),
        Some(value) if !value.is_empty() => (name, format!("{value}, no-store")),
        _ => (name, "no-store".to_owned()),
    })
}

/// Under any reading of where the file's name ends.
pub fn is_cached_by_default(path: &str) -> bool {
    let is_cached = |(_, extension): (&str, &str)| {
        CACHED_EXTENSIONS.split(' ').any(|cached| cached.eq_ignore_ascii_case(extension))
    };
    let path = percent_decode_str(path).decode_utf8_lossy();
    path.contains('.')
        && path.split(['/', ';']).filter_map(|name| name.rsplit_once('.')).any(is_cached)
}

/// A request with a cookie has no Authorization header to keep caches away, and a browser would
/// show the page again after its owner has signed out.
pub fn for_cookie(head: &Head) -> Option<&'static str> {
    let value = if is_page_load(head) { "no-store" } else { "private, no-cache" };
    (head.is_read() && head.header("upgrade").is_none()).then_some(value)
}
