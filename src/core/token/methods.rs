//! How someone proved who they are: the `amr` values of RFC 8176.

use serde::{Deserialize, Deserializer, Serialize};

use crate::identity::holds;
use crate::platform::sql::words;

pub const PASSWORD: &str = "pwd";
pub const ONE_TIME_CODE: &str = "otp";
/// Also the one `acr` value, by which an app asks for it.
pub const MULTI_FACTOR: &str = "mfa";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Methods(Vec<String>);

impl Methods {
    pub fn password() -> Self {
        Self(vec![PASSWORD.to_owned()])
    }

    pub fn add_factor(&mut self, method: &str) {
        self.merge(&Self(vec![method.to_owned(), MULTI_FACTOR.to_owned()]));
    }

    pub fn merge(&mut self, other: &Self) {
        for method in &other.0 {
            if !holds(&self.0, method) {
                self.0.push(method.clone());
            }
        }
    }

    pub fn has_second_factor(&self) -> bool {
        holds(&self.0, MULTI_FACTOR)
    }

    /// For a machine client, and in tokens from before the claim existed.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn to_column(&self) -> String {
        self.0.join(" ")
    }

    /// A row without any is older than second factors.
    pub fn from_column<'de, D: Deserializer<'de>>(column: D) -> Result<Self, D::Error> {
        words(column)
            .map(|methods| if methods.is_empty() { Self::password() } else { Self(methods) })
    }
}
