//! Matches a request against the rules, and decides by the grants.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use serde_json::Value;

use super::matcher::Matcher;
use super::options::{Options, Overrides, is_within, property_name};
use crate::config::{ConfigError, Document};
use crate::json::one_or_many;
use crate::policy::gate::text_of;
use crate::policy::routing::Verdict;
use crate::text::{quoted, quoted_list};
use crate::token::find_claim;

/// A `Rules` document, compiled.
///
/// A request is a JSON object with `method`, `baseUrl`, `path`, `query`, `headers` (names in lower case),
/// `token`, and whatever else the rules name.
#[derive(Debug)]
pub struct Acl {
    pub(super) rules: Vec<Rule>,
    pub(super) properties: Vec<Property>,
    pub(super) roles: HashMap<String, Vec<Matcher>>,
    pub(super) users: HashMap<String, Vec<Matcher>>,
    pub(super) defaults: Overrides,
    pub(super) overrides: BTreeMap<String, Overrides>,
}

#[derive(Debug)]
pub(super) struct Property {
    pub(super) name: String,
    pub(super) options: Options,
}

#[derive(Debug)]
pub(super) struct Rule {
    pub(super) id: String,
    /// Each with its position in `properties`.
    pub(super) tests: Vec<(usize, Matcher)>,
    /// The `path` value, with its variables replaced.
    pub(super) path: Option<String>,
}

/// A repeated header or query parameter can match a rule with some of its values only.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    No,
    Partly,
    Yes,
}

/// A request's values for each property in use. `None` where it lacks one.
pub(super) type Values<'a> = Vec<Option<Vec<Cow<'a, str>>>>;

impl Acl {
    /// Reads and compiles a `Rules` document.
    pub fn parse(document: &Document) -> Result<Self, ConfigError> {
        super::document::parse(document)
    }

    /// Allows when at least one rule matches, and every rule that matches is granted.
    pub fn decide(&self, request: &Value, principal: &str, roles: &[impl AsRef<str>]) -> Verdict {
        self.verdict(&self.values(|name| find_claim(request.as_object()?, name)), &self.grants(principal, roles))
    }

    /// The ids of the rules that match a request.
    pub fn matching_rules(&self, request: &Value) -> Vec<&str> {
        let values = self.values(|name| find_claim(request.as_object()?, name));
        self.rules.iter().filter(|rule| self.fit(rule, &values, None) != Fit::No).map(|rule| rule.id.as_str()).collect()
    }

    /// The properties that rules name, such as `query.status`.
    pub fn properties(&self) -> Vec<&str> {
        self.properties.iter().map(|property| property.name.as_str()).collect()
    }

    /// The options in effect for a property.
    pub fn options(&self, property: &str) -> Options {
        Options::of(&property_name(property), &self.defaults, &self.overrides)
    }

    pub(super) fn grants(&self, principal: &str, roles: &[impl AsRef<str>]) -> Grants<'_> {
        Grants(
            roles
                .iter()
                .filter_map(|role| self.roles.get(role.as_ref()))
                .chain(self.users.get(principal))
                .flatten()
                .collect(),
        )
    }

    pub(super) fn values<'a>(&self, find: impl Fn(&str) -> Option<&'a Value>) -> Values<'a> {
        let text = |value: &'a Value| value.as_str().map(Cow::from).or_else(|| text_of(value).map(Cow::from));
        let texts = |value: &'a Value| one_or_many(value).iter().filter_map(text).collect();
        self.properties.iter().map(|property| find(&property.name).map(texts)).collect()
    }

    pub(super) fn verdict(&self, values: &Values<'_>, grants: &Grants<'_>) -> Verdict {
        let mut matched = Vec::new();
        for rule in &self.rules {
            match self.fit(rule, values, None) {
                Fit::No => {}
                _ if !grants.cover(rule) => {
                    return Verdict::deny(format!("the rule {} matches and is not granted", quoted(&rule.id)));
                }
                Fit::Partly => {}
                Fit::Yes => matched.push(&rule.id),
            }
        }
        if matched.is_empty() {
            Verdict::deny("no rule matches the request")
        } else {
            Verdict::allow(format!("every matching rule is granted: {}", quoted_list(matched)))
        }
    }

    /// The rule's test of the property at `skipped` counts as passed.
    pub(super) fn fit(&self, rule: &Rule, values: &Values<'_>, skipped: Option<usize>) -> Fit {
        let mut fit = Fit::Yes;
        for (position, matcher) in rule.tests.iter().filter(|(position, _)| Some(*position) != skipped) {
            let (Some(property), Some(texts)) = (self.properties.get(*position), values.get(*position)) else {
                return Fit::No;
            };
            fit = fit.min(property.fit(matcher, texts.as_deref()));
            if fit == Fit::No {
                return fit;
            }
        }
        let mut unnamed = self
            .properties
            .iter()
            .zip(values)
            .enumerate()
            .filter(|(position, _)| rule.tests.iter().all(|(named, _)| named != position));
        if unnamed.all(|(_, (property, texts))| property.options.matches_when_missing(false, texts.is_some())) {
            fit
        } else {
            Fit::No
        }
    }
}

impl Property {
    fn fit(&self, matcher: &Matcher, texts: Option<&[Cow<'_, str>]>) -> Fit {
        let Some(texts) = texts else {
            return if self.options.matches_when_missing(true, false) { Fit::Yes } else { Fit::No };
        };
        match texts.iter().filter(|text| matcher.matches(text)).count() {
            0 => Fit::No,
            // One of a claim's values is enough, since the issuer vouches for them all.
            count if count == texts.len() || is_within(&self.name, "token") => Fit::Yes,
            _ => Fit::Partly,
        }
    }
}

pub(super) struct Grants<'a>(Vec<&'a Matcher>);

impl Grants<'_> {
    pub(super) fn cover(&self, rule: &Rule) -> bool {
        self.0.iter().any(|grant| grant.matches(&rule.id))
    }
}
