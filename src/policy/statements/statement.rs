//! One statement: as written, and with a user's variables filled in.

use std::borrow::Cow;
use std::sync::OnceLock;

use serde_json::{Map, Value};

use super::condition::{Condition, WrittenCondition};
use super::fields::{Ask, CallerFields, Field, Source};
use super::region::Reach;
use super::text::{Prefixes, Text, Variables};
use crate::gateway::{self, Effect};
use crate::policy::routing::Pattern;
use crate::text::{quoted, suggestion};

const MEMBERS: [&str; 7] = ["Sid", "Effect", "Action", "NotAction", "Resource", "NotResource", "Condition"];

/// `Action` or `Resource`, or with `negated` their Not forms.
#[derive(Clone, Debug)]
pub(super) struct Names<T> {
    pub(super) values: Vec<T>,
    pub(super) negated: bool,
}

#[derive(Debug)]
pub(super) struct Statement {
    /// Such as `statement 2 of "Readers"`.
    pub(super) name: String,
    pub(super) effect: Effect,
    pub(super) actions: Names<Text>,
    pub(super) resources: Names<Text>,
    conditions: Vec<WrittenCondition>,
    /// The statement as it applies to every user, if it has no variables.
    constant: Option<Rule>,
    /// What it touches in the factory's route table.
    pub(super) reach: OnceLock<Reach>,
}

#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) effect: Effect,
    pub(super) actions: Names<Pattern>,
    pub(super) resources: Names<Pattern>,
    pub(super) conditions: Vec<Condition>,
}

/// Spells out the prefixes, as a table item needs them.
pub(super) fn with_prefixes(written: &Value, prefixes: &Prefixes) -> Value {
    let mut written = written.clone();
    for (member, value) in written.as_object_mut().into_iter().flatten() {
        let names = match value {
            Value::Array(names) => names.as_mut_slice(),
            only => std::slice::from_mut(only),
        };
        for name in names {
            // A variable that is the whole string holds whole names.
            let Some(text) =
                name.as_str().filter(|text| !Text::parse(text, true).is_ok_and(|text| text.whole_variable().is_some()))
            else {
                continue;
            };
            match member.as_str() {
                "Action" | "NotAction" => *name = prefixes.action(text).into(),
                "Resource" | "NotResource" => *name = prefixes.resource(text).into(),
                _ => {}
            }
        }
    }
    written
}

impl Statement {
    pub(super) fn parse(policy: &str, index: usize, written: &Value) -> Result<Self, String> {
        let name = format!("statement {} of {}", index + 1, quoted(policy));
        Self::read(name.clone(), written).map_err(|cause| format!("{name}: {cause}"))
    }

    fn read(name: String, written: &Value) -> Result<Self, String> {
        let written = written.as_object().ok_or("it must be a JSON object")?;
        if let Some(unknown) = written.keys().find(|member| !MEMBERS.contains(&member.as_str())) {
            return Err(format!(
                "{} is not a member of a statement: {}",
                quoted(unknown),
                suggestion(unknown, &MEMBERS)
            ));
        }
        let effect =
            match written.get("Effect").and_then(Value::as_str).map(|effect| effect.trim().to_lowercase()).as_deref() {
                Some("allow") => Effect::Allow,
                Some("deny") => Effect::Deny,
                _ => return Err("Effect must be Allow or Deny".into()),
            };
        let (actions, resources) = (Names::read(written, "Action")?, Names::read(written, "Resource")?);
        let conditions = conditions(written.get("Condition"))?;
        let mut statement =
            Self { name, effect, actions, resources, conditions, constant: None, reach: OnceLock::new() };
        statement.constant = statement.resolve(&|_| None).ok().map(Cow::into_owned);
        Ok(statement)
    }

    /// Fails on an unknown variable.
    pub(super) fn resolve(&self, variables: &Variables<'_>) -> Result<Cow<'_, Rule>, String> {
        if let Some(rule) = &self.constant {
            return Ok(Cow::Borrowed(rule));
        }
        Ok(Cow::Owned(Rule {
            effect: self.effect,
            actions: self.actions.resolve(variables)?,
            resources: self.resources.resolve(variables)?,
            conditions: self
                .conditions
                .iter()
                .map(|condition| condition.resolve(variables))
                .collect::<Result<_, _>>()?,
        }))
    }

    /// Whether the requests that it names are the same for every user.
    pub(super) fn names_fixed_requests(&self) -> bool {
        !self.actions.values.iter().chain(&self.resources.values).any(Text::has_variables)
            && !self
                .conditions
                .iter()
                .any(|condition| condition.field.source == Source::Route && condition.has_variables())
    }

    pub(super) fn field_outside_cache_key(&self) -> Option<&Field> {
        self.conditions.iter().map(|condition| &condition.field).find(|field| field.source == Source::Request)
    }
}

fn conditions(written: Option<&Value>) -> Result<Vec<WrittenCondition>, String> {
    let Some(written) = written.filter(|written| !written.is_null()) else { return Ok(Vec::new()) };
    let mut conditions = Vec::new();
    for (operator, fields) in written.as_object().ok_or("Condition must be an object of operators")? {
        let fields = fields.as_object().filter(|fields| !fields.is_empty());
        for (field, values) in fields.ok_or_else(|| format!("{} needs an object of fields", quoted(operator)))? {
            conditions.push(WrittenCondition::parse(operator, field, values)?);
        }
    }
    Ok(conditions)
}

impl Names<Text> {
    fn read(written: &Map<String, Value>, member: &str) -> Result<Self, String> {
        let (value, negated) = match (written.get(member), written.get(&format!("Not{member}"))) {
            (Some(value), None) => (value, false),
            (None, Some(value)) => (value, true),
            _ => return Err(format!("it needs either {member} or Not{member}")),
        };
        let names = gateway::Statement::strings(value).filter(|names| !names.is_empty());
        let names = names.ok_or_else(|| format!("{member} must be a string, or a list of at least one"))?;
        Ok(Self { values: names.iter().map(|name| Text::parse(name, true)).collect::<Result<_, _>>()?, negated })
    }

    fn resolve(&self, variables: &Variables<'_>) -> Result<Names<Pattern>, String> {
        let mut values = Vec::with_capacity(self.values.len());
        for value in &self.values {
            values.extend(value.resolve(variables)?);
        }
        Ok(Names { values, negated: self.negated })
    }
}

impl Names<Pattern> {
    fn cover(&self, name: &str) -> bool {
        self.values.iter().any(|pattern| pattern.matches(name)) != self.negated
    }
}

impl Rule {
    /// The conditions that do not depend on the route. One that cannot be seen stops an Allow, not a Deny.
    pub(super) fn applies_to_caller(&self, fields: &CallerFields<'_>) -> bool {
        self.conditions.iter().all(|condition| match condition.field.source {
            Source::Route => true,
            Source::Request if fields.request.is_none() => self.effect == Effect::Deny,
            _ => condition.holds(fields.get(&condition.field), self.effect),
        })
    }

    pub(super) fn route_conditions(&self) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(|condition| condition.field.source == Source::Route)
    }

    pub(super) fn covers(&self, ask: &Ask) -> bool {
        self.actions.cover(&ask.action)
            && self.resources.cover(&ask.resource)
            && self
                .route_conditions()
                .all(|condition| condition.holds(ask.get(&condition.field).as_deref(), self.effect))
    }
}
