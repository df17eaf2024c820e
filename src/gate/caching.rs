//! Keeping one caller's answer out of the caches between the Worker and the origin.

use edge_core::http::fetch_metadata::is_page_load;
use edge_core::http::message::Head;
use percent_encoding::percent_decode_str;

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

/// The `Cache-Control` for an answer to a cookie, or `None` to leave what the origin `said`. Such a request
/// has no Authorization header to keep caches away (RFC 9111 §3.5), and a browser would show the page
/// again after its owner has signed out.
pub fn for_cookie(head: &Head, said: Option<&str>) -> Option<String> {
    let said = said.unwrap_or("");
    let has_decided = said.to_ascii_lowercase().split(',').map(str::trim_ascii).any(|directive| {
        matches!(directive, "public" | "private" | "no-store") || directive.starts_with("s-maxage=")
    });
    (head.is_read() && head.header("upgrade").is_none() && !has_decided).then(|| match said {
        "" if is_page_load(head) => "no-store".to_owned(),
        "" => "private, no-cache".to_owned(),
        _ => format!("{said}, private"),
    })
}
