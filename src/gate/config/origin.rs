//! Where allowed requests go, and how.

use edge_core::http::base_url::BaseUrl;
use jwt_compact::alg::Hs256Key;

use super::duration::DAY;
use super::reader::{ORIGIN_BINDING, Reader};

pub struct Origin {
    /// `None` means the service binding, under the request's own URL.
    pub url: Option<BaseUrl>,
    /// Signs the assertion.
    pub secret: Hs256Key,
    pub timeout: i64,
    pub forward_authorization: bool,
    pub compact_assertion: bool,
    /// No cache stands in the way to a service binding.
    pub sends_cache_marker: bool,
}

impl Origin {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let fix = "Give a URL such as https://origin.example.com, or bind a service as ORIGIN";
        let is_bound = reader.text(ORIGIN_BINDING).is_some();
        Some(Self {
            url: match is_bound {
                true => reader.optional("ORIGIN_URL", fix, BaseUrl::parse),
                false => reader.required("ORIGIN_URL", fix, BaseUrl::parse),
            },
            timeout: reader.seconds("ORIGIN_TIMEOUT", 30, 1..=DAY),
            forward_authorization: reader.switch("FORWARD_AUTHORIZATION"),
            compact_assertion: reader.switch("COMPACT_ASSERTION"),
            sends_cache_marker: !reader.switch("OMIT_CACHE_MARKER") && !is_bound,
            secret: Hs256Key::new(reader.secret("ORIGIN_SECRET")?.expose()),
        })
    }

    /// Empty, or the path of `url` without a final slash.
    pub fn base_path(&self) -> &str {
        self.url.as_ref().map_or("", |url| &url.path)
    }
}
