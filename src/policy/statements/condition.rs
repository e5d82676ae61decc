//! A statement's conditions.

use std::net::IpAddr;

use ipnet::IpNet;
use serde_json::Value;

use super::fields::{Field, Source};
use super::text::{Text, Variables};
use crate::gateway::Effect;
use crate::json::one_or_many;
use crate::policy::gate::text_of;
use crate::policy::routing::Pattern;
use crate::text::{quoted, suggestion};

const OPERATORS: [(&str, Operator); 6] = [
    ("StringEquals", Operator::Strings { wildcards: false, negated: false }),
    ("StringNotEquals", Operator::Strings { wildcards: false, negated: true }),
    ("StringLike", Operator::Strings { wildcards: true, negated: false }),
    ("StringNotLike", Operator::Strings { wildcards: true, negated: true }),
    ("IpAddress", Operator::IpAddress),
    ("Null", Operator::Null),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operator {
    Strings { wildcards: bool, negated: bool },
    IpAddress,
    Null,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Quantifier {
    All,
    Any,
}

/// A condition as written.
#[derive(Clone, Debug)]
pub(super) struct WrittenCondition {
    pub(super) field: Field,
    operator: Operator,
    quantifier: Option<Quantifier>,
    values: Vec<Text>,
}

/// A condition with its variables filled in.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub(super) field: Field,
    pub(super) test: Test,
    quantifier: Option<Quantifier>,
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    Strings {
        patterns: Vec<Pattern>,
        negated: bool,
    },
    Networks(Vec<IpNet>),
    /// Each is `true` for missing, `false` for present and not blank.
    Null(Vec<bool>),
}

impl WrittenCondition {
    pub(super) fn parse(name: &str, field: &str, values: &Value) -> Result<Self, String> {
        let (quantifier, plain) = match name.split_once(':') {
            Some(("ForAllValues", plain)) => (Some(Quantifier::All), plain),
            Some(("ForAnyValue" | "ForAnyValues", plain)) => (Some(Quantifier::Any), plain),
            _ => (None, name),
        };
        let (_, operator) = OPERATORS.into_iter().find(|(known, _)| *known == plain).ok_or_else(|| {
            format!("{} is not an operator: {}", quoted(name), suggestion(plain, &OPERATORS.map(|(known, _)| known)))
        })?;
        let wildcards = matches!(operator, Operator::Strings { wildcards: true, .. });
        let text = |value| {
            Text::parse(
                &text_of(value).ok_or_else(|| format!("{} needs a string or a list of strings", quoted(field)))?,
                wildcards,
            )
        };
        let values = one_or_many(values).iter().map(text).collect::<Result<_, _>>()?;
        let condition = Self { field: Field::new(field), operator, quantifier, values };
        // A bad address should fail at load, even beside a variable.
        let constants = condition.values.iter().filter(|value| !value.has_variables()).cloned().collect();
        Self { values: constants, ..condition.clone() }.resolve(&|_| None)?;
        Ok(condition)
    }

    pub(super) fn has_variables(&self) -> bool {
        self.values.iter().any(Text::has_variables)
    }

    pub(super) fn resolve(&self, variables: &Variables<'_>) -> Result<Condition, String> {
        let patterns =
            self.values.iter().map(|value| value.resolve(variables)).collect::<Result<Vec<_>, _>>()?.concat();
        let texts = patterns.iter().map(Pattern::start);
        let test = match self.operator {
            Operator::Strings { negated, .. } => Test::Strings { patterns, negated },
            Operator::IpAddress => Test::Networks(texts.map(network).collect::<Result<_, _>>()?),
            Operator::Null => {
                let flag = |text: &str| {
                    text.to_lowercase().parse().map_err(|_| format!("Null takes true or false, not {}", quoted(text)))
                };
                Test::Null(texts.map(flag).collect::<Result<_, _>>()?)
            }
        };
        Ok(Condition { field: self.field.clone(), test, quantifier: self.quantifier })
    }
}

fn network(text: &str) -> Result<IpNet, String> {
    let single = || text.trim().parse::<IpAddr>().map(IpNet::from);
    text.trim().parse().or_else(|_| single()).map_err(|_| format!("{} is not an IP address or network", quoted(text)))
}

impl Condition {
    /// `effect` settles a repeated header or query parameter: an Allow needs every value, a Deny any.
    pub(super) fn holds(&self, value: Option<&Value>, effect: Effect) -> bool {
        let cautious = if effect == Effect::Allow { Quantifier::All } else { Quantifier::Any };
        let repeated = self.field.source == Source::Request && value.is_some_and(Value::is_array);
        match (self.quantifier.or(repeated.then_some(cautious)), value) {
            (None, value) => self.test.passes(value),
            (Some(_), None) => false,
            (Some(quantifier), Some(value)) => {
                let items = one_or_many(value);
                let passes = |item: &Value| self.test.passes(Some(item).filter(|item| !item.is_null()));
                !items.is_empty()
                    && if quantifier == Quantifier::All { items.iter().all(passes) } else { items.iter().any(passes) }
            }
        }
    }
}

impl Test {
    fn passes(&self, value: Option<&Value>) -> bool {
        let text = value.and_then(|value| match value {
            Value::String(text) => Some(std::borrow::Cow::from(text)),
            Value::Array(items) => {
                Some(items.iter().map(|item| text_of(item).unwrap_or_default()).collect::<Vec<_>>().join(",").into())
            }
            other => text_of(other).map(Into::into),
        });
        match (self, text) {
            (Self::Null(wanted), text) => {
                let is_filled = value.is_some() && text.is_none_or(|text| !text.is_empty());
                wanted.iter().any(|missing| if *missing { value.is_none() } else { is_filled })
            }
            (_, None) => false,
            (Self::Strings { patterns, negated }, Some(text)) => {
                patterns.iter().any(|pattern| pattern.matches(&text)) != *negated
            }
            (Self::Networks(networks), Some(text)) => text.parse::<IpAddr>().is_ok_and(|address| {
                networks.iter().any(|network| network.contains(&address) || network.contains(&address.to_canonical()))
            }),
        }
    }
}
