//! Trial compilations, which let `authorizerctl check` warn before a deploy.

use super::job::Job;
use super::{Access, Route, Routes};
use crate::config::ROUTES;
use crate::gateway::MAX_RESULT_BYTES;
use crate::policy::Setup;

impl<R> Routes<R> {
    /// Why one token's policy is incomplete, if it is.
    pub(crate) fn first_gap(&self, describe: impl Fn(&Route<R>) -> Access) -> Option<String> {
        let access: Vec<Access> = self.routes.iter().map(describe).collect();
        Job::trial(self, &access).best_selection().1.into_iter().next().map(|(_, why)| why)
    }

    /// Warns of each route that a cached policy may get wrong.
    ///
    /// `widest` describes a token that may do all that any can.
    pub(crate) fn warn_of_gaps(&self, setup: &Setup<'_>, widest: impl Fn(&Route<R>) -> Access) {
        if !setup.wants_cache_warnings() {
            return;
        }
        let known = |route: &Route<R>| match widest(route) {
            Access::Unknown(_) if route.parameters.is_empty() => Access::Open,
            access => access,
        };
        let all: Vec<Access> = self.routes.iter().map(known).collect();
        let (selection, mut gaps) = Job::trial(self, &all).best_selection();
        let heading = setup.config().section(ROUTES).unwrap_or(setup.config());
        if gaps.is_empty() && selection.bytes_left < MAX_RESULT_BYTES / 5 {
            let warning = heading.error("the policy for a token that may do everything is near the size limit of 8 KB");
            setup.warn(warning.hint("set GatewayCache = route before the API grows"));
        }
        // A route that is open alone has the most shut neighbours to be told apart from.
        for (route, access) in self.routes.iter().zip(&all).filter(|(route, _)| !route.parameters.is_empty()) {
            let alone: Vec<_> = self
                .routes
                .iter()
                .map(|other| if other.index == route.index { access.clone() } else { Access::Closed })
                .collect();
            gaps.extend(Job::trial(self, &alone).best_selection().1);
        }
        gaps.sort_by_key(|(route, _)| route.index);
        gaps.dedup_by_key(|(route, _)| route.index);
        for (route, why) in gaps {
            let entry = heading
                .entries()
                .iter()
                .find(|entry| Route::parse(entry.key()).is_ok_and(|parsed| parsed.key == route.key));
            let message =
                format!("{} does not compile completely, so a cached policy can give a stray 403: {why}", route.key);
            let may_nest = !self.are_complete && why.starts_with("no wildcard");
            let hint = if may_nest {
                "set RoutesAreComplete = true if every route is listed, or GatewayCache = route"
            } else {
                "set GatewayCache = route"
            };
            setup.warn(
                entry.map_or_else(|| heading.error(&message), |entry| entry.key_place.error(&message)).hint(hint),
            );
        }
    }
}
