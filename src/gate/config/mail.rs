//! How mail leaves.

use base64ct::{Base64Unpadded, Encoding};
use edge_core::http::redirect::new_uri;
use edge_core::identity::new_address;
use hmac::{Hmac, Mac};
use sha2::Sha256;

use super::reader::{MAIL_BINDING, Reader};

/// Standard Webhooks' least.
const MIN_WEBHOOK_KEY_BYTES: usize = 24;

pub enum MailTransport {
    Cloudflare { from: String },
    Webhook { url: String, key: Hmac<Sha256> },
}

impl MailTransport {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let [has_from, has_webhook] =
            ["MAIL_FROM", "MAIL_WEBHOOK"].map(|name| reader.text(name).is_some());
        // `edge-auth dev` stands in for mail with such a webhook, under whichever local name it is opened.
        let is_local =
            reader.text("MAIL_WEBHOOK").is_some_and(|url| url.trim().starts_with("http://"));
        if (has_from || has_webhook) && !is_local && reader.text("ISSUER").is_none() {
            reader.report(
                "ISSUER",
                "is not set, and the links in mails are made from it",
                "Give the Worker's public URL",
            );
        }
        if has_webhook {
            let url = reader.optional("MAIL_WEBHOOK", "Give an https URL", webhook);
            let fix = "Make one with `echo whsec_$(openssl rand -base64 32) | npx wrangler secret put MAIL_WEBHOOK_SECRET`";
            let key = reader.required("MAIL_WEBHOOK_SECRET", fix, webhook_key);
            return Some(Self::Webhook { url: url?, key: key? });
        }
        if has_from && reader.text(MAIL_BINDING).is_none() {
            reader.report(
                "MAIL_FROM",
                "needs the binding MAIL",
                "Add it under [[send_email]] in wrangler.toml",
            );
        }
        let from = reader.optional(
            "MAIL_FROM",
            "Give an address of a domain that Cloudflare sends for",
            new_address,
        )?;
        Some(Self::Cloudflare { from })
    }
}

fn webhook(text: &str) -> Result<String, &'static str> {
    let url = new_uri(text.trim())
        .ok()
        .filter(|url| url.starts_with("https://") || url.starts_with("http://"));
    url.ok_or("is not an https URL, nor an http one on this machine")
}

fn webhook_key(text: &str) -> Result<Hmac<Sha256>, &'static str> {
    let encoded = text.trim().strip_prefix("whsec_").map(|rest| rest.trim_end_matches('='));
    let bytes = encoded.and_then(|encoded| Base64Unpadded::decode_vec(encoded).ok());
    let key = bytes
        .filter(|bytes| bytes.len() >= MIN_WEBHOOK_KEY_BYTES)
        .and_then(|bytes| Hmac::new_from_slice(&bytes).ok());
    key.ok_or("is not whsec_ and at least 24 bytes in base64")
}
