//! Describes statements to the compiler: which of a route's requests each one names.

use std::borrow::Cow;

use super::condition::{Condition, Test};
use super::fields::system_of;
use super::policies::Applying;
use super::statement::{Names, Rule, Statement};
use super::text::Text;
use crate::gateway::Effect;
use crate::policy::routing::{Access, Grant, Part, Pattern, Route, Routes, Shape, Template, meet_shapes, overlaps};

const MAX_SHAPES: usize = 256;

/// A route's value.
pub(super) struct Operation {
    pub(super) action: Template,
    pub(super) resource: Template,
}

/// Some of a route's requests.
#[derive(Clone, Debug)]
pub(super) enum Region {
    Nothing,
    Everything,
    /// Those in some shape of `any_of` and in none of `none_of`.
    Some {
        any_of: Vec<Shape>,
        none_of: Vec<Shape>,
    },
    Unknown,
}

/// The routes that a statement can touch, each with its region if that is the same for every user.
pub(super) type Reach = Vec<(usize, Option<Region>)>;

impl Region {
    fn of(template: &Template, patterns: &[Pattern], negated: bool, count: usize) -> Self {
        let Some(shapes) = patterns.iter().map(|pattern| template.solve(pattern, count)).collect::<Option<Vec<_>>>()
        else {
            return Self::Unknown;
        };
        let shapes = shapes.concat();
        let is_everything = shapes.iter().any(|shape| shape.iter().all(Pattern::is_any));
        match (is_everything || shapes.is_empty(), negated) {
            (true, _) => Self::constant(is_everything != negated),
            (false, false) => Self::Some { any_of: shapes, none_of: Vec::new() },
            (false, true) => Self::Some { any_of: vec![vec![Pattern::any(); count]], none_of: shapes },
        }
    }

    fn constant(holds: bool) -> Self {
        if holds { Self::Everything } else { Self::Nothing }
    }

    fn and(self, other: impl FnOnce() -> Self) -> Self {
        if matches!(self, Self::Nothing) {
            return self;
        }
        match (self, other()) {
            (_, Self::Nothing) => Self::Nothing,
            (Self::Everything, region) | (region, Self::Everything) => region,
            (Self::Some { any_of: a, none_of: not_a }, Self::Some { any_of: b, none_of: not_b })
                if a.len() * b.len() <= MAX_SHAPES =>
            {
                let shared: Option<Vec<_>> = a.iter().flat_map(|a| b.iter().map(|b| meet_shapes(a, b))).collect();
                shared.map_or(Self::Unknown, |shared| Self::Some {
                    any_of: shared.concat(),
                    none_of: [not_a, not_b].concat(),
                })
            }
            _ => Self::Unknown,
        }
    }
}

impl Rule {
    fn region(&self, route: &Route<Operation>) -> Region {
        let (Operation { action, resource }, count) = (route.rule(), route.parameters().len());
        let named = Region::of(action, &self.actions.values, self.actions.negated, count)
            .and(|| Region::of(resource, &self.resources.values, self.resources.negated, count));
        self.route_conditions().fold(named, |region, condition| region.and(|| condition.region(route, self.effect)))
    }
}

impl Condition {
    fn region(&self, route: &Route<Operation>, effect: Effect) -> Region {
        let Operation { action, resource } = route.rule();
        let template = match self.field.name.as_str() {
            "action" => Cow::Borrowed(action),
            "lrn" => Cow::Borrowed(resource),
            name => {
                let outline = resource.outline();
                let is_system_fixed = outline.as_literal().is_some() || outline.start().matches(':').count() >= 3;
                if !is_system_fixed && !name.starts_with("path:") {
                    return Region::Unknown;
                }
                let wanted = self.field.parameter(system_of(outline.start()));
                let exact = route.parameters().iter().position(|known| Some(known.as_str()) == wanted);
                match exact.or_else(|| {
                    route.parameters().iter().position(|known| Some(known.to_lowercase().as_str()) == wanted)
                }) {
                    Some(position) => Cow::Owned(Template(vec![Part::Parameter(position)])),
                    None => return Region::constant(self.holds(None, effect)),
                }
            }
        };
        match (template.constant(), &self.test) {
            (Some(text), _) => Region::constant(self.holds(Some(&text.into()), effect)),
            (None, Test::Strings { patterns, negated }) => {
                Region::of(&template, patterns, *negated, route.parameters().len())
            }
            (None, Test::Null(wanted)) => Region::constant(wanted.contains(&false)),
            (None, Test::Networks(_)) => Region::Unknown,
        }
    }
}

impl Statement {
    fn reach(&self, rule: &Rule, routes: &Routes<Operation>) -> &Reach {
        self.reach.get_or_init(|| {
            if self.names_fixed_requests() {
                let regions = routes.iter().map(|route| (route.index(), rule.region(route)));
                return regions
                    .filter(|(_, region)| !matches!(region, Region::Nothing))
                    .map(|(index, region)| (index, Some(region)))
                    .collect();
            }
            let may_name = |names: &Names<Text>, template: &Template| {
                names.negated || names.values.iter().any(|name| name.widest().overlaps(&template.outline()))
            };
            let touched = routes.iter().filter(|route| {
                may_name(&self.actions, &route.rule().action) && may_name(&self.resources, &route.rule().resource)
            });
            touched.map(|route| (route.index(), None)).collect()
        })
    }
}

/// By route, the statements that touch it.
pub(super) struct Regions<'a>(Vec<Vec<(&'a Statement, Cow<'a, Region>)>>);

impl<'a> Regions<'a> {
    pub(super) fn new(applying: &Applying<'a>, routes: &Routes<Operation>) -> Self {
        let all: Vec<&Route<Operation>> = routes.iter().collect();
        let mut by_route = vec![Vec::new(); all.len()];
        for (statement, rule) in &applying.0 {
            for (index, fixed) in statement.reach(rule, routes) {
                if let (Some(touching), Some(route)) = (by_route.get_mut(*index), all.get(*index)) {
                    touching.push((
                        *statement,
                        fixed.as_ref().map_or_else(|| Cow::Owned(rule.region(route)), Cow::Borrowed),
                    ));
                }
            }
        }
        Self(by_route)
    }

    pub(super) fn access(&self, route: &Route<Operation>) -> Access {
        let touching = self.0.get(route.index()).map_or(&[][..], Vec::as_slice);
        let with = |effect| {
            touching
                .iter()
                .filter(move |(statement, region)| statement.effect == effect && !matches!(**region, Region::Nothing))
        };
        let whole = |effect| with(effect).any(|(_, region)| matches!(**region, Region::Everything));
        if whole(Effect::Deny) || with(Effect::Allow).next().is_none() {
            return Access::Closed;
        }
        let is_open = whole(Effect::Allow);
        if is_open && with(Effect::Deny).next().is_none() {
            return Access::Open;
        }
        let indescribable = |statement: &Statement| format!("no wildcard can say what {} names", statement.name);
        let (mut grants, mut gap) = (Vec::new(), None);
        grants.extend(is_open.then(|| Grant::new(vec![Pattern::any(); route.parameters().len()])));
        for (statement, region) in with(Effect::Allow).filter(|_| !is_open) {
            match &**region {
                Region::Some { any_of, none_of } => grants
                    .extend(any_of.iter().map(|shape| Grant { shape: shape.clone(), exceptions: none_of.clone() })),
                _ => gap = Some(indescribable(statement)),
            }
        }
        for (statement, region) in with(Effect::Deny) {
            let Region::Some { any_of, none_of } = &**region else { return Access::Unknown(indescribable(statement)) };
            if !subtract(&mut grants, any_of, none_of) {
                gap = Some(indescribable(statement));
            }
        }
        grants.retain(|grant| !grant.is_void());
        match gap {
            Some(why) => Access::AtLeast(grants, why),
            None => Access::Only(grants),
        }
    }
}

/// Takes a Deny's region from the grants, and says whether it took nothing more.
fn subtract(grants: &mut Vec<Grant>, any_of: &[Shape], none_of: &[Shape]) -> bool {
    let (mut spared, mut is_exact) = (Vec::new(), true);
    for grant in grants.iter_mut() {
        for exempt in none_of {
            match meet_shapes(&grant.shape, exempt).filter(|_| spared.len() < MAX_SHAPES) {
                Some(shared) => {
                    spared.extend(shared.into_iter().map(|shape| Grant { shape, exceptions: grant.exceptions.clone() }))
                }
                None => is_exact = false,
            }
        }
        grant.exceptions.extend(any_of.iter().filter(|denied| overlaps(denied, &grant.shape)).cloned());
    }
    grants.retain(|grant| !grant.is_void());
    grants.append(&mut spared);
    is_exact
}
