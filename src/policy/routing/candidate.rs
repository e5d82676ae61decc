//! Turns what a token may do into Allows, each with the Denies that make it sound.

use std::borrow::Cow;

use super::access::includes;
use super::footprint::{Cell, Footprint};
use super::glob::Glob;
use super::spelling::Speller;
use super::{Access, Grant, Pattern, Route, Routes, Shape};
use crate::gateway::wildcard;

/// More than fit in a policy. It bounds the work on a token with thousands of grants.
const MAX_GRANTS: usize = 200;
const MAX_SPELLINGS: usize = 6;

/// An Allow that grants nothing which the rules refuse, as long as all its guards are denied.
#[derive(Clone)]
pub(super) struct Candidate<'a> {
    pub(super) route: usize,
    pub(super) allow: Cow<'a, Glob>,
    pub(super) guards: Vec<Cow<'a, Glob>>,
    /// An unusual spelling of another candidate, left out without a warning.
    pub(super) is_spare: bool,
    /// Whether another route's guard also shuts longer paths that this one should allow.
    pub(super) is_clipped: bool,
}

impl Candidate<'_> {
    pub(super) fn is_void(&self) -> bool {
        self.guards.iter().any(|guard| guard.includes(&self.allow))
    }
}

pub(super) struct Planner<'a, R> {
    pub(super) routes: &'a Routes<R>,
    /// By route.
    pub(super) access: &'a [Access],
    /// The longest glob that fits in a `Resource`.
    pub(super) longest: usize,
    /// Whether to save space with wider wildcards.
    pub(super) terse: bool,
}

impl<'a, R> Planner<'a, R> {
    /// Adds a route's candidates, and says whether they are all there.
    pub(super) fn add_candidates(&self, route: &'a Route<R>, candidates: &mut Vec<Candidate<'a>>) -> bool {
        let Some(access) = self.access.get(route.index) else { return false };
        let one_for_all_methods = self.terse && route.methods.len() > 1;
        let methods = if one_for_all_methods { &["*"] } else { route.methods.as_slice() };
        let open = matches!(access, Access::Open);
        if open && !one_for_all_methods {
            candidates.extend(
                self.routes.widest(route).iter().map(|footprint| self.for_route(route, Cow::Borrowed(footprint))),
            );
            return true;
        }
        let everything = open.then(|| Grant::new(vec![Pattern::any(); route.parameters.len()]));
        let mut is_whole = access.grants().len() <= MAX_GRANTS;
        for grant in everything.iter().chain(access.grants().iter().take(MAX_GRANTS)) {
            let spellings = product(self.spell(route, &grant.shape, Speller::some_spellings), MAX_SPELLINGS);
            is_whole &= !spellings.is_empty();
            // `account/7/*` also fits the id `7/x`, which is seldom meant.
            let is_side_effect =
                access.grants().len() > 1 && !route.is_greedy() && grant.shape.iter().any(has_slash_and_wildcard);
            for (rank, values) in spellings.iter().enumerate() {
                for method in methods {
                    let glob = Glob::new(route.spelled(method, values.iter().map(String::as_str)));
                    let footprint = self.routes.footprint(glob);
                    // An id that is another route's literal never reaches this route.
                    let is_shadowed = footprint.cells.iter().all(|cell| cell.route != route.index);
                    let candidate = self.for_route(route, Cow::Owned(footprint));
                    candidates.push(Candidate { is_spare: rank > 0 || is_side_effect || is_shadowed, ..candidate });
                }
            }
        }
        is_whole
    }

    fn for_route(&self, route: &Route<R>, footprint: Cow<'a, Footprint>) -> Candidate<'a> {
        let candidate = self.candidate(route.index, footprint);
        if route.is_greedy() && candidate.is_void() && candidate.allow.text().ends_with("/*") {
            // A shut `/a/{id}` takes the single segments of `/a/{rest+}`, and leaves it the longer paths.
            let longer = Glob::new(format!("{}/*", candidate.allow.text()));
            return self.candidate(route.index, Cow::Owned(self.routes.footprint(longer)));
        }
        candidate
    }

    pub(super) fn candidate(&self, route: usize, footprint: Cow<'a, Footprint>) -> Candidate<'a> {
        let (mut guards, mut is_clipped) = (Vec::new(), false);
        for cell in &footprint.cells {
            for guard in self.guards(cell) {
                let clips = |own: &Cell| own.route == route && own.glob != footprint.glob && guard.includes(&own.glob);
                is_clipped |= cell.route != route && footprint.cells.iter().any(clips);
                guards.push(Cow::Owned(guard));
            }
        }
        let allow = match footprint {
            Cow::Borrowed(footprint) => {
                guards.extend(footprint.fences.iter().map(Cow::Borrowed));
                Cow::Borrowed(&footprint.glob)
            }
            Cow::Owned(footprint) => {
                guards.extend(footprint.fences.into_iter().map(Cow::Owned));
                Cow::Owned(footprint.glob)
            }
        };
        for guard in guards.iter_mut().filter(|guard| guard.text().len() > self.longest) {
            *guard = Cow::Owned(Glob::new(wildcard::cut(guard.text().into(), self.longest)));
        }
        Candidate { route, allow, guards, is_spare: false, is_clipped }
    }

    /// Globs that match every request in the cell which the rules may refuse.
    fn guards(&self, cell: &Cell) -> Vec<Glob> {
        let (route, grants) = match (self.routes.routes.get(cell.route), self.access.get(cell.route)) {
            (_, Some(Access::Open)) => return Vec::new(),
            (Some(route), Some(access)) if !access.grants_nothing() => (route, access.grants()),
            _ => return vec![cell.glob.clone()],
        };
        let raw: Vec<&str> = route.raw_values(cell.glob.text()).collect();
        let values: Shape =
            raw.iter().enumerate().map(|(position, text)| self.speller(route, position).values(text)).collect();
        let covering = grants.iter().take(MAX_GRANTS).filter(|grant| includes(&grant.shape, &values));
        let best = covering.min_by_key(|grant| grant.exceptions_touching(&values).count());
        let Some(grant) = best else { return vec![cell.glob.clone()] };
        let method = cell.glob.text().split('/').next().unwrap_or_default();
        let mut guards = Vec::new();
        for exception in grant.exceptions_touching(&values) {
            let choices =
                exception.iter().zip(values.iter().zip(&raw)).enumerate().map(|(position, (shut, (value, raw)))| {
                    if shut.includes(value) {
                        vec![raw.to_string()]
                    } else {
                        self.speller(route, position).every_spelling(shut)
                    }
                });
            let spellings = product(choices.collect(), MAX_GRANTS);
            if spellings.len() >= MAX_GRANTS || guards.len() >= MAX_GRANTS {
                return vec![cell.glob.clone()];
            }
            guards.extend(
                spellings.iter().map(|values| Glob::new(route.spelled(method, values.iter().map(String::as_str)))),
            );
        }
        guards
    }

    fn speller(&self, route: &Route<R>, position: usize) -> Speller {
        Speller {
            decodes: self.routes.decodes,
            greedy: route.is_greedy() && position + 1 == route.parameters.len(),
            terse: self.terse,
        }
    }

    fn spell(
        &self,
        route: &Route<R>,
        shape: &[Pattern],
        how: fn(Speller, &Pattern) -> Vec<String>,
    ) -> Vec<Vec<String>> {
        shape.iter().enumerate().map(|(position, pattern)| how(self.speller(route, position), pattern)).collect()
    }
}

fn has_slash_and_wildcard(pattern: &Pattern) -> bool {
    pattern.as_literal().is_none() && pattern.pieces().any(|piece| piece.contains('/'))
}

/// The first `limit` ways to pick one from each list.
fn product(choices: Vec<Vec<String>>, limit: usize) -> Vec<Vec<String>> {
    choices.into_iter().fold(vec![Vec::new()], |picks, options| {
        let longer = picks.iter().flat_map(|pick| {
            options.iter().map(move |option| [pick.as_slice(), std::slice::from_ref(option)].concat())
        });
        longer.take(limit).collect()
    })
}
