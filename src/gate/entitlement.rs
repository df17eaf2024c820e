//! Whether a good token is enough for the rules that decide a request.

use edge_core::platform::Platform;
use edge_core::token::access::AccessClaims;
use edge_core::token::error::TokenError;

use crate::config::Config;
use crate::context::Context;
use crate::policy::table::Requirements;
use crate::refusal::Refusal;

pub fn check(
    cx: &Context<impl Platform>,
    requirements: &Requirements<'_>,
    claims: &AccessClaims,
) -> Result<(), Refusal> {
    let confines = |resource| cx.config().resources.confines(resource, cx.readings());
    let is_inside = |uri| cx.resource(uri).is_some_and(confines);
    if !claims.resource().is_none_or(is_inside) {
        return Err(Refusal::Token(TokenError::Invalid("confined to another resource")));
    }
    check_own_factor(cx.config(), claims)?;
    requirements.check(&claims.roles, &claims.scopes).map_err(Refusal::Forbidden)?;
    if requirements.needs_second_factor() && !claims.amr.has_second_factor() {
        return Err(Refusal::Token(TokenError::OneFactor));
    }
    Ok(())
}

/// A token from before `REQUIRE_SECOND_FACTOR` named its role counts for nothing.
pub fn check_own_factor(config: &Config, claims: &AccessClaims) -> Result<(), Refusal> {
    let is_short =
        config.asks_more_than(&claims.amr, &claims.roles) && claims.account_kind().is_some();
    if is_short { Err(Refusal::Token(TokenError::OneFactor)) } else { Ok(()) }
}
