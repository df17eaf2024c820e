//! The frame around every page, and the headers that keep it to itself.

use base64ct::{Base64, Encoding};
use edge_core::http::message::{Head, Response};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

use crate::context::Context;
use crate::platform::Platform;

/// `no-referrer` would make the Origin of our own forms null.
pub const REFERRER_POLICY: &str = "strict-origin";
const PASSKEY_SCRIPT: &str = include_str!("passkey.js");
const STYLE: &str = include_str!("style.css");

pub fn page(cx: &Context<impl Platform>, status: u16, title: &str, content: &Markup) -> Response {
    let (site, name) = (&cx.config().site, cx.site_name());
    let (brand, on_brand) = site.colors();
    let style = format!(":root{{--brand:{brand};--on-brand:{on_brand}}}\n{STYLE}");
    // Text cannot spell this, since its quotes are escaped.
    let script = content.0.contains(r#" data-passkey=""#).then_some(PASSKEY_SCRIPT);
    let document = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="robots" content="noindex";
                // A screen reader says the title first.
                title { @if status >= 400 { "Error: " } (title) " · " (name) }
                link rel="icon" href="data:,";
                style { (PreEscaped(&style)) }
            }
            body {
                header {
                    @if let Some(logo) = &site.logo { img src=(logo.url) alt=""; }
                    span { (name) }
                }
                main { h1 { (title) } (content) }
                @if let Some(script) = script { script type="module" { (PreEscaped(script)) } }
            }
        }
    };
    // No `form-action`: browsers apply it to the redirects after a form, which lead to the app.
    let policy = format!(
        "default-src 'none'; style-src {}; {}img-src {}data:; base-uri 'none'; frame-ancestors 'none'",
        source_of(&style),
        script.map_or(String::new(), |script| format!("script-src {}; ", source_of(script))),
        site.logo.as_ref().map_or(String::new(), |logo| format!("{} ", logo.source)),
    );
    Response { body: Some(document.into_string()), ..Response::empty(status) }
        .with("content-type", "text/html; charset=utf-8")
        .with("content-security-policy", policy)
        .with("cross-origin-opener-policy", opener_policy(&cx.head))
        .with("cross-origin-resource-policy", "same-origin")
        .with("referrer-policy", REFERRER_POLICY)
        .with("x-content-type-options", "nosniff")
        .with("x-frame-options", "DENY")
}

fn source_of(inline: &str) -> String {
    format!("'sha256-{}'", Base64::encode_string(&Sha256::digest(inline)))
}

/// `same-origin` leaves an opener of our origin that sends the same header. The other value cuts
/// every opener off, but a browser that does not know it applies no policy at all.
fn opener_policy(head: &Head) -> &'static str {
    const FIRST_CHROMIUM: u32 = 131;
    let version = head.header("sec-ch-ua").and_then(|brands| {
        brands.split_once(r#""Chromium";v=""#)?.1.split('"').next()?.parse::<u32>().ok()
    });
    if version.is_some_and(|version| version >= FIRST_CHROMIUM) {
        "noopener-allow-popups"
    } else {
        "same-origin"
    }
}

/// Hidden fields for the parameters that have a value.
pub fn hidden(parameters: &[(&str, Option<&str>)]) -> Markup {
    html! {
        @for (name, value) in parameters {
            @if let Some(value) = value { input type="hidden" name=(name) value=(value); }
        }
    }
}
