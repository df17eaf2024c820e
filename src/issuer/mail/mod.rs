//! Sending mail: through Cloudflare, or to a webhook that is signed as Standard Webhooks specifies.

pub mod allowance;
pub mod email;

use std::rc::Rc;

use base64ct::{Base64, Encoding};
use edge_core::http::base_url::is_loopback;
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use edge_core::text::encoding::json;
use edge_gate::config::mail::MailTransport;
use edge_gate::context::Isolate;
use hmac::Mac;
use serde_json::json;

use self::allowance::{Allowance, admits_notice};
use self::email::{Email, RenderedEmail};
use crate::context::Context;
use crate::identity::account::Account;
use crate::platform::Platform;
use crate::platform::outbound::OutboundRequest;

/// The answer leaves first, so that its timing does not tell whether a mail is sent.
const HEAD_START_MS: u32 = 25;
/// Two tries and the pause fit the 30 s that a Worker has after its answer.
const TIMEOUT_MS: u32 = 10_000;
const RETRY_AFTER_MS: u32 = 2_000;

/// Sends a mail that somebody asked for. If it is lost, it is not counted against its recipient.
pub fn send_asked(
    cx: &Context<impl Platform>,
    to: &str,
    about: Option<&Account>,
    email: &Email,
    allowance: &Allowance,
) {
    let (Some(outgoing), give_back) = (Outgoing::new(cx, to, about, email), allowance.give_back())
    else {
        return;
    };
    cx.platform.spawn(async move {
        outgoing.platform.sleep(HEAD_START_MS).await;
        if !outgoing.send().await {
            // The count lapses by itself, should this fail too.
            let _ = outgoing.platform.transact(&give_back).await;
        }
    });
}

/// Tells the owner, if mail is on and the account has an address.
pub fn notify(cx: &Context<impl Platform>, account: &Account, email: &Email) {
    let outgoing = account.address().and_then(|to| Outgoing::new(cx, to, Some(account), email));
    let (Some(outgoing), owner) = (outgoing, account.subject()) else { return };
    cx.platform.spawn(async move {
        outgoing.platform.sleep(HEAD_START_MS).await;
        if admits_notice(&outgoing.platform, &owner, outgoing.mail.kind).await {
            outgoing.send().await;
        } else {
            outgoing.log(LogLine::warning(
                "mail_limit_reached",
                "The account has had all its notices of this kind for today.",
            ));
        }
    });
}

/// A mail that leaves after the request has been answered.
struct Outgoing<P> {
    platform: P,
    isolate: Rc<Isolate>,
    request_id: String,
    mail: RenderedEmail,
}

impl<P: Platform> Outgoing<P> {
    fn new(cx: &Context<P>, to: &str, about: Option<&Account>, email: &Email) -> Option<Self> {
        cx.config().mail_transport.as_ref()?;
        if cx.config().issuer.is_none() && !is_loopback(&cx.head.origin) {
            let fault = Fault::Runtime(
                "without ISSUER, a link would take its host from the request".into(),
            );
            cx.log(LogLine { event: "mail_failed", ..LogLine::fault(&fault) });
            return None;
        }
        Some(Self {
            platform: cx.platform.clone(),
            isolate: cx.isolate.clone(),
            request_id: cx.request_id.clone(),
            mail: email.compose(cx, to, about),
        })
    }

    /// Tries twice, and tells whether the mail was taken.
    async fn send(&self) -> bool {
        let Self { platform, isolate, mail, .. } = self;
        let Some(transport) = &isolate.config.mail_transport else { return false };
        let mut outcome = Ok(());
        for pause_ms in [0, RETRY_AFTER_MS] {
            platform.sleep(pause_ms).await;
            outcome = deliver(platform, transport, mail).await;
            if outcome.is_ok() {
                break;
            }
        }
        self.log(match &outcome {
            Ok(()) => LogLine { cause: Some(mail.kind.to_owned()), ..LogLine::info("mail_sent") },
            Err(fault) => LogLine {
                event: "mail_failed",
                cause: Some(format!("{}: {fault}", mail.kind)),
                ..LogLine::fault(fault)
            },
        });
        outcome.is_ok()
    }

    fn log(&self, line: LogLine<'_>) {
        LogLine { request_id: Some(&self.request_id), ..line }.write(&self.platform);
    }
}

pub async fn deliver(
    platform: &impl Platform,
    transport: &MailTransport,
    mail: &RenderedEmail,
) -> Result<(), Fault> {
    let (url, key) = match transport {
        MailTransport::Webhook { url, key } => (url, key),
        MailTransport::Cloudflare { from } => {
            let RenderedEmail { to, subject, text, html, .. } = mail;
            let sender = json!({ "email": from, "name": mail.sender_name });
            let message =
                json!({ "from": sender, "to": to, "subject": subject, "text": text, "html": html });
            return platform.send_mail(&message.to_string()).await;
        }
    };
    let (body, time) = (json(mail), platform.now().to_string());
    let mac = key.clone().chain_update([&*mail.id, &time, &body].join(".")).finalize().into_bytes();
    let signature = format!("v1,{}", Base64::encode_string(&mac));
    let headers = [
        ("content-type", "application/json"),
        ("webhook-id", &mail.id),
        ("webhook-timestamp", &time),
        ("webhook-signature", &signature),
    ];
    let call = OutboundRequest {
        url,
        headers: &headers,
        body: Some(&body),
        timeout_ms: TIMEOUT_MS,
        limit: 0,
    };
    match platform.send(&call).await.map(|reply| reply.status) {
        Some(200..300) => Ok(()),
        Some(status) => Err(Fault::Runtime(format!("MAIL_WEBHOOK answered {status}"))),
        None => Err(Fault::Runtime("MAIL_WEBHOOK did not answer".into())),
    }
}
