//! The gate and the issuer of one isolate, joined as the runtime joins them.

use std::rc::Rc;

use edge_core::http::message::{Head, Response};
use edge_core::identity::AccountKind;
use edge_core::platform::Fault;
use edge_core::text::secret::Secret;
use edge_gate::config::Config;
use edge_gate::context::{Context as GateContext, Isolate};
use edge_gate::forward::Forward;
use edge_gate::plan::{self, Plan};
use edge_gate::session_cookie::Renewer;
use edge_issuer::browser_session::BrowserSession;
use edge_issuer::context::{Context as IssuerContext, Memory};
use edge_issuer::platform::Platform;
use edge_issuer::{dispatch, pages};

/// The two are separate Wasm modules, so each has its own settings and caches.
#[derive(Clone)]
pub struct Worker {
    pub gate: Rc<Isolate>,
    issuer: Rc<Isolate>,
    pub memory: Rc<Memory>,
}

pub enum Outcome {
    Forwarded(Forward),
    /// The request that went ahead has been admitted.
    Released,
    Answered(Response),
}

impl Worker {
    pub fn new([gate, issuer]: [Config; 2], name: u32) -> Self {
        let memory = Rc::new(Memory::new(&issuer));
        let isolate = |config| Rc::new(Isolate::new(config, name));
        Self { gate: isolate(gate), issuer: isolate(issuer), memory }
    }

    /// For a new isolate that need not parse them again.
    pub fn into_configs(self) -> [Config; 2] {
        [self.gate, self.issuer].map(|isolate| Rc::into_inner(isolate).unwrap().config)
    }

    pub fn request<P: Platform>(&self, platform: P, head: String) -> Request<P> {
        Request { worker: self.clone(), platform, head }
    }
}

pub struct Request<P> {
    worker: Worker,
    platform: P,
    head: String,
}

impl<P: Platform> Request<P> {
    pub async fn serve(&self, body: String, send_ahead: impl FnOnce(&Forward)) -> Outcome {
        let response = match plan::decide(&self.at_gate(), self, send_ahead).await {
            Plan::Forward(forward) => return Outcome::Forwarded(forward),
            Plan::ReleaseAnswer => return Outcome::Released,
            Plan::Answer(response) => response,
            Plan::CallIssuer => {
                dispatch::respond(&self.at_issuer(), async |_| Ok(body.into())).await
            }
            Plan::ShowErrorPage { status } => pages::turned_away(&self.at_issuer(), status),
        };
        Outcome::Answered(response)
    }

    pub fn at_gate(&self) -> GateContext<P> {
        self.context(&self.worker.gate)
    }

    pub fn at_issuer(&self) -> IssuerContext<P> {
        IssuerContext::new(self.context(&self.worker.issuer), self.worker.memory.clone())
    }

    fn context(&self, isolate: &Rc<Isolate>) -> GateContext<P> {
        let head = Head::parse(self.head.clone()).unwrap();
        GateContext::new(self.platform.clone(), isolate.clone(), head, "id".to_owned())
    }
}

impl<P: Platform> Renewer for Request<P> {
    async fn renew_cookie(&self, kind: AccountKind) -> Result<Option<Secret>, Fault> {
        let cx = self.at_issuer();
        BrowserSession::resume(&cx, kind).await?.map(|session| session.cookie(&cx)).transpose()
    }
}
