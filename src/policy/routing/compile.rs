//! From a judge's answers to a policy that stays right in the gateway's cache.

use std::borrow::Cow;

use super::candidate::{Candidate, Planner};
use super::glob::Glob;
use super::selection::{Obstacle, Selection, share_guards};
use super::{Access, Judge, METHODS, Route, RouteMatch, Routes, Verdict};
use crate::Unavailable;
use crate::config::ROUTES;
use crate::gateway::{
    Effect, EventKind, GatewayCache, MAX_RESOURCE_CHARACTERS, MAX_RESULT_BYTES, MethodArn, Policy, wildcard,
};
use crate::policy::{Call, Setup};
use crate::text::quoted;

/// The two statements around their resources.
const STATEMENT_BYTES: usize = 140;
const MAX_STARS_FROM_A_PATH: usize = 4;
const USUAL_STAGE: &str = "arn:aws:execute-api:eu-central-1:123456789012:abcdefghij/production/";

/// The request that the gateway asked about, which the policy must answer exactly.
#[derive(Clone, Copy)]
struct InHand<'a> {
    arn: &'a MethodArn,
    route: Option<usize>,
    allowed: bool,
}

impl<R: Sync> Routes<R> {
    /// Decides the request and adds the statements to `policy`, which is usually [`Call::policy`].
    pub async fn policy(
        &self,
        call: &Call<'_>,
        judge: &impl Judge<R>,
        mut policy: Policy,
    ) -> Result<Policy, Unavailable> {
        let arn = call.request().arn();
        let found = self.find(arn.request());
        let verdict = match &found {
            Some(found) => judge.decide(found).await?,
            None => Verdict::deny(format!("no route matches {} {}", quoted(arn.method()), quoted(arn.path()))),
        };
        let route = found.map(|found| found.route);
        policy.route = route.filter(|_| self.decodes).map(|route| route.key.clone());
        let policy = policy.because(verdict.reason());
        let in_hand = InHand { arn, route: route.map(Route::index), allowed: verdict.is_allowed() };
        let by_token = call.gateway_cache() == GatewayCache::Token && call.request().kind() != EventKind::WebSocket;
        if !by_token && (!in_hand.allowed || !wildcard::has_special(arn.request())) {
            return Ok(policy.statement(if in_hand.allowed { Effect::Allow } else { Effect::Deny }, [arn.resource()]));
        }
        let mut access = Vec::with_capacity(self.routes.len());
        for route in &self.routes {
            access.push(match judge.describe(route) {
                Access::Unknown(_) if route.parameters.is_empty() => {
                    Box::pin(self.ask_each_method(route, judge)).await?
                }
                described if described.grants().iter().all(|grant| grant.has_arity(route.parameters.len())) => {
                    described
                }
                _ => {
                    return Err(Unavailable::new(format!(
                        "a grant on {} lacks a pattern for each parameter",
                        route.key
                    )));
                }
            });
        }
        Ok(self.compile(&access, in_hand, by_token, policy))
    }

    async fn ask_each_method(&self, route: &Route<R>, judge: &impl Judge<R>) -> Result<Access, Unavailable> {
        let mut allowed = 0;
        for request in route.samples("").collect::<Vec<_>>() {
            allowed += usize::from(judge.decide(&RouteMatch::new(route, &request, self.decodes)).await?.is_allowed());
        }
        Ok(match allowed {
            0 => Access::Closed,
            _ if allowed == route.methods.len() => Access::Open,
            _ => Access::Unknown("its methods get different answers".into()),
        })
    }
}

impl<R> Routes<R> {
    fn compile(&self, access: &[Access], in_hand: InHand<'_>, by_token: bool, mut policy: Policy) -> Policy {
        let (arn, stage) = (in_hand.arn, in_hand.arn.stage());
        let own = arn.resource();
        // Room for the request in hand is set aside first.
        let reserved = policy.size() + STATEMENT_BYTES + serde_json::to_string(&own).map_or(0, |json| json.len());
        let job = Job {
            routes: self,
            access,
            stage,
            budget: MAX_RESULT_BYTES.saturating_sub(reserved),
            in_hand: Some(in_hand),
        };
        let (mut selection, gaps) = if by_token { job.best_selection() } else { (job.empty_selection(), Vec::new()) };
        policy.gaps = gaps.into_iter().map(|(route, why)| format!("{}: {why}", route.key)).collect();
        let is_exact = own.strip_prefix(stage) == Some(arn.request()) && !wildcard::has_special(arn.request());
        let mut allowed = in_hand.allowed;
        let (mut own_allow, opened) = (None, selection.allows.len());
        if allowed && !selection.allows_request(arn.request()) {
            if is_exact {
                own_allow = Some(own.clone());
            } else if job.add_wildcard_for_request(&mut selection, in_hand) {
                if selection.allows.len() <= opened && opened > 0 {
                    policy.gaps.push("the request in hand needs a wildcard that shuts the other routes".into());
                }
            } else {
                allowed = false;
                policy = policy.because(
                    "the rules allow the request, but its path has *, ? or ${ or is too long for a Resource, \
                     and a wildcard for it would grant more than the rules do",
                );
            }
        }
        if by_token {
            job.deny_closed_routes(&mut selection);
        }
        let resources = |globs: &[(Cow<'_, Glob>, usize)]| {
            globs.iter().map(|(glob, _)| [stage, glob.text()].concat()).collect::<Vec<_>>()
        };
        let (mut allows, mut denies) = (resources(&selection.allows), resources(&selection.denies));
        allows.extend(own_allow);
        if allows.is_empty() && by_token {
            return policy.whole_stage(Effect::Deny, arn);
        }
        if !allowed && !selection.denies_request(arn.request()) {
            let widened = Glob::new(own.get(stage.len()..).unwrap_or_default().into());
            let harms = !is_exact && selection.allows.iter().any(|(allow, _)| allow.overlaps(&widened));
            // `?` shuts less than `*`. Soundness does not rest on the gateway honouring it.
            let narrow =
                || wildcard::cut(arn.to_string().replace('*', "?").replace("${", "?{"), MAX_RESOURCE_CHARACTERS);
            denies.push(if harms { narrow() } else { own });
            policy.gaps.extend(
                harms.then(|| "the Deny for the request in hand needs a wildcard, which may shut similar paths".into()),
            );
        }
        policy.statement(Effect::Allow, allows).statement(Effect::Deny, denies)
    }

    /// For `authorizerctl check`: why one token's policy is incomplete, if it is.
    pub(crate) fn first_gap(&self, describe: impl Fn(&Route<R>) -> Access) -> Option<String> {
        let access: Vec<Access> = self.routes.iter().map(describe).collect();
        Job::trial(self, &access).best_selection().1.into_iter().next().map(|(_, why)| why)
    }

    /// For `authorizerctl check`: warns of each route that a cached policy may get wrong.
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

type Gaps<'a, R> = Vec<(&'a Route<R>, String)>;

/// One compilation.
struct Job<'r, 'a, R> {
    routes: &'r Routes<R>,
    access: &'a [Access],
    stage: &'a str,
    budget: usize,
    in_hand: Option<InHand<'a>>,
}

impl<'r: 'a, 'a, R> Job<'r, 'a, R> {
    /// With no request in hand, and room left for a usual context.
    fn trial(routes: &'r Routes<R>, access: &'a [Access]) -> Self {
        Self { routes, access, stage: USUAL_STAGE, budget: MAX_RESULT_BYTES - 400, in_hand: None }
    }

    fn empty_selection(&self) -> Selection<'a> {
        Selection {
            allows: Vec::new(),
            denies: Vec::new(),
            protected: self.in_hand.filter(|request| request.allowed).map(|request| request.arn.request()),
            bytes_left: self.budget,
            stage_bytes: self.stage.len(),
            longest: MAX_RESOURCE_CHARACTERS - self.stage.len(),
        }
    }

    fn planner(&self, terse: bool) -> Planner<'a, R> {
        Planner { routes: self.routes, access: self.access, longest: MAX_RESOURCE_CHARACTERS - self.stage.len(), terse }
    }

    fn best_selection(&self) -> (Selection<'a>, Gaps<'r, R>) {
        let (mut selection, mut left_out) = self.select(false);
        if left_out.iter().any(|(_, obstacle)| *obstacle == Obstacle::Size) {
            let terse = self.select(true);
            if terse.1.len() < left_out.len() {
                (selection, left_out) = terse;
            }
        }
        let routes = &self.routes.routes;
        let mut gaps: Gaps<'r, R> =
            routes.iter().zip(self.access).filter_map(|(route, access)| Some((route, access.gap()?.into()))).collect();
        gaps.extend(
            left_out.into_iter().filter_map(|(route, obstacle)| Some((routes.get(route)?, self.explain(obstacle)))),
        );
        (selection, gaps)
    }

    /// Gives the selection, and the routes that it does not open fully.
    fn select(&self, terse: bool) -> (Selection<'a>, Vec<(usize, Obstacle)>) {
        let (planner, mut selection) = (self.planner(terse), self.empty_selection());
        let (mut candidates, mut left_out) = (Vec::new(), Vec::new());
        for route in &self.routes.routes {
            if !planner.add_candidates(route, &mut candidates) {
                left_out.push((route.index, Obstacle::Inexpressible));
            }
        }
        // HTTP APIs can leave the root's slash out.
        let roots = candidates.iter().filter_map(|c| {
            Some((c.route, c.allow.text().strip_suffix('/').filter(|bare| METHODS.contains(bare) && !c.is_void())?))
        });
        let bare = |(route, text): (usize, &str)| Candidate {
            route,
            allow: Cow::Owned(Glob::new(text.into())),
            guards: Vec::new(),
            is_spare: true,
            is_clipped: false,
        };
        candidates.extend(roots.map(bare).collect::<Vec<_>>());
        if terse {
            share_guards(
                &mut candidates,
                |index| self.routes.routes.get(index).is_some_and(Route::is_greedy),
                selection.protected,
            );
        }
        // The caller is likeliest to come back to the route in hand, and literals stand in nobody's way.
        let (protected, own_route) = (selection.protected, self.in_hand.and_then(|request| request.route));
        let is_in_hand =
            |c: &Candidate<'_>| Some(c.route) == own_route && protected.is_some_and(|request| c.allow.matches(request));
        let method_rank = |c: &Candidate<'_>| METHODS.iter().position(|method| c.allow.text().starts_with(method));
        candidates.sort_by_cached_key(|c| (!is_in_hand(c), c.is_spare, method_rank(c), !c.guards.is_empty()));
        for candidate in candidates {
            let (route, is_spare, is_clipped) = (candidate.route, candidate.is_spare, candidate.is_clipped);
            let obstacle = selection.add(candidate).err().or(is_clipped.then_some(Obstacle::Inexpressible));
            left_out.extend(obstacle.filter(|_| !is_spare).map(|obstacle| (route, obstacle)));
        }
        left_out.sort_by_key(|(route, obstacle)| (*route, *obstacle != Obstacle::Size));
        left_out.dedup_by_key(|(route, _)| *route);
        (selection, left_out)
    }

    fn explain(&self, obstacle: Obstacle) -> String {
        match obstacle {
            Obstacle::Inexpressible => "no wildcard can say all that is allowed here and no more".into(),
            Obstacle::Route(other) => {
                let other = self.routes.routes.get(other).map_or("", |route| &route.key);
                format!("no wildcard can open it beside {other} and keep other paths shut")
            }
            Obstacle::RequestInHand => {
                "no wildcard can open it beside the request in hand and keep other paths shut".into()
            }
            Obstacle::Size => "the policy would be over the size limit of 8 KB".into(),
        }
    }

    /// For a request that no `Resource` can name exactly. It works where the rules allow all that the wildcard reaches.
    fn add_wildcard_for_request(&self, selection: &mut Selection<'a>, in_hand: InHand<'_>) -> bool {
        let widened = wildcard::widen_specials(in_hand.arn.request());
        let end = widened.match_indices('*').nth(MAX_STARS_FROM_A_PATH - 1).map_or(widened.len(), |(at, _)| at + 1);
        // Short enough that its guards need no cutting.
        let narrow = wildcard::cut(widened.get(..end).unwrap_or_default().into(), selection.longest.saturating_sub(64));
        let route = in_hand.route.and_then(|index| self.routes.routes.get(index));
        let planner = self.planner(false);
        let mut candidates = vec![
            planner.candidate(in_hand.route.unwrap_or_default(), Cow::Owned(self.routes.footprint(Glob::new(narrow)))),
        ];
        if let Some(route) = route {
            planner.add_candidates(route, &mut candidates);
        }
        candidates.retain(|candidate| candidate.allow.matches(in_hand.arn.request()));
        // The request in hand comes before every other route, and before a context that took all the room.
        let mut afresh = Selection { bytes_left: self.budget.max(MAX_RESULT_BYTES / 2), ..self.empty_selection() };
        for candidate in candidates {
            if selection.add(candidate.clone()).is_ok() {
                return true;
            }
            if afresh.add(candidate).is_ok() {
                *selection = afresh;
                return true;
            }
        }
        false
    }

    /// A resource policy that allows lets through whatever ours merely omits.
    fn deny_closed_routes(&self, selection: &mut Selection<'a>) {
        let is_shut = |route: usize| self.access.get(route).is_some_and(Access::grants_nothing);
        if selection.allows.is_empty() && selection.protected.is_none() {
            return;
        }
        for route in self.routes.routes.iter().filter(|route| is_shut(route.index)) {
            for footprint in self
                .routes
                .widest(route)
                .iter()
                .filter(|footprint| footprint.cells.iter().all(|cell| is_shut(cell.route)))
            {
                selection.offer_deny(Cow::Borrowed(&footprint.glob), route.index);
            }
        }
    }
}
