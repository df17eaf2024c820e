//! The Cache API of one location. Nothing in it expires, and it can be made to misbehave.

use std::cell::{Cell, RefCell};

use serde_json::{Value, json};

use crate::simulation::Simulation;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Conduct {
    /// It does nothing.
    #[default]
    Absent,
    Honest,
    /// Each call may be slow or lost, and each read stale, replayed or forged.
    Hostile,
}

#[derive(Default)]
pub struct SharedCache {
    pub conduct: Cell<Conduct>,
    /// Every URL and text, in the order of arrival.
    pub written: RefCell<Vec<(String, String)>>,
    pub forgeries: Cell<usize>,
    pub replays: Cell<usize>,
}

impl SharedCache {
    pub fn empty(&self) {
        self.written.take();
    }

    fn misbehaves(&self, simulation: &Simulation, probability: f64) -> bool {
        self.conduct.get() == Conduct::Hostile && simulation.chance(probability)
    }

    async fn travel(&self, simulation: &Simulation) {
        let longest = match self.conduct.get() {
            Conduct::Absent => 0,
            _ if self.misbehaves(simulation, 0.03) => 15_000,
            _ if self.misbehaves(simulation, 0.1) => 150,
            _ => 3,
        };
        simulation.sleep(0..=longest).await;
    }

    pub async fn write(&self, simulation: &Simulation, url: &str, text: &str) {
        self.travel(simulation).await;
        if self.conduct.get() != Conduct::Absent && !self.misbehaves(simulation, 0.1) {
            self.written.borrow_mut().push((url.to_owned(), text.to_owned()));
        }
    }

    pub async fn read(&self, simulation: &Simulation, url: &str) -> Option<String> {
        self.travel(simulation).await;
        let mut text = self.look_up(simulation, url);
        if self.misbehaves(simulation, 0.2) {
            text = text.and_then(|text| self.forge(simulation, &text));
        }
        self.travel(simulation).await;
        text.filter(|_| !self.misbehaves(simulation, 0.1))
    }

    fn look_up(&self, simulation: &Simulation, url: &str) -> Option<String> {
        let written = self.written.borrow();
        if !written.is_empty() && self.misbehaves(simulation, 0.2) {
            self.replays.update(|count| count + 1);
            let any = simulation.pick(0..=written.len() as i64 - 1);
            return Some(written[any as usize].1.clone());
        }
        written.iter().rfind(|(key, _)| key == url).map(|(_, text)| text.clone())
    }

    /// A fresh-looking copy under a genuine one's MAC, which hides revocations or invents one.
    fn forge(&self, simulation: &Simulation, verify: &str) -> Option<String> {
        let (mac, body) = verify.split_once('.')?;
        let mut copy: Value = serde_json::from_str(body).unwrap();
        let now_ms = simulation.now_ms.get();
        let invented =
            json!([{ "position": now_ms, "subject": "client:frontend", "expires_at": now_ms }]);
        copy["author"] = json!(0);
        copy["tail"]["as_of_ms"] = json!(now_ms);
        copy["tail"]["entries"] = if simulation.chance(0.5) { invented } else { json!([]) };
        self.forgeries.update(|count| count + 1);
        Some(format!("{mac}.{copy}"))
    }
}
