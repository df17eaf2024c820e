//! What a browser says about why it sends a request. No page can set these headers.

use super::message::Head;

/// Whether the answer will fill a tab, out of reach of the page that asked. `None` if the sender
/// does not say: it is no browser, or the site is not on https.
pub fn is_top_level(head: &Head) -> Option<bool> {
    head.header("sec-fetch-dest").map(|destination| match destination {
        "document" => true,
        // A navigation that a service worker passed on.
        "empty" => head.header("sec-fetch-mode") == Some("navigate"),
        _ => false,
    })
}

pub fn is_framed(head: &Head) -> bool {
    head.header("sec-fetch-dest") == Some("iframe")
}

/// Whether a person is waiting for a page, rather than a script for data.
pub fn is_page_load(head: &Head) -> bool {
    let wants_html = || {
        head.header("x-requested-with").is_none()
            && (head.header("sec-fetch-mode") == Some("navigate")
                || head.header("accept").is_some_and(|types| types.contains("text/html")))
    };
    head.is_read()
        && head.header("upgrade").is_none()
        && is_top_level(head).unwrap_or_else(wants_html)
}

/// Whether a page of our own origin sent it. `None` if the sender does not say.
pub fn is_from_here(head: &Head) -> Option<bool> {
    match head.header("sec-fetch-site") {
        Some(site) => Some(site == "same-origin"),
        None => head.header("origin").map(|origin| origin == head.origin),
    }
}

/// A `SameSite=Lax` cookie comes with another site's GET, and not with its POST.
pub fn left_cookies_behind(head: &Head) -> bool {
    !head.is_read() && is_from_here(head) == Some(false)
}
