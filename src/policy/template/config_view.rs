//! The configuration as a template sees it.

use std::sync::Arc;

use minijinja::value::{Enumerator, Object, ObjectRepr};
use minijinja::{Error, ErrorKind, State, Value};

use crate::config::{Entry, Section};

pub(super) fn of(section: &Section) -> Value {
    let entries = section.entries().iter().map(|entry| (entry.key().to_owned(), value_of(entry)));
    Value::from_object(View(
        entries.chain(section.sections().iter().map(|inner| (inner.name().to_owned(), of(inner)))).collect(),
    ))
}

fn is_groups(key: &str) -> bool {
    key.to_ascii_lowercase().ends_with("_groups")
}

fn value_of(entry: &Entry) -> Value {
    match entry.list() {
        names if is_groups(entry.key()) => Groups::value(names.iter().map(String::as_str)),
        values if entry.is_list() => values.iter().map(String::as_str).collect(),
        values => values.concat().into(),
    }
}

/// A section, whose names match in any letter case.
#[derive(Debug)]
struct View(Vec<(String, Value)>);

impl Object for View {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let key = key.as_str()?;
        let exact = self.0.iter().find(|(name, _)| name == key);
        exact.or_else(|| self.0.iter().find(|(name, _)| name.eq_ignore_ascii_case(key))).map(|(_, value)| value.clone())
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(self.0.iter().map(|(name, _)| name.as_str().into()).collect())
    }

    fn call_method(self: &Arc<Self>, _: &mut State<'_, '_>, method: &str, arguments: &[Value]) -> Result<Value, Error> {
        match (method, arguments) {
            // A default must not bring substring matching back.
            ("get", [key, default]) if key.as_str().is_some_and(is_groups) && default.as_str().is_some() => {
                Ok(self.get_value(key).unwrap_or_else(|| Groups::value(default.as_str())))
            }
            _ => Err(ErrorKind::UnknownMethod.into()),
        }
    }
}

/// A `_Groups` setting: always a list, so that `in` compares whole names.
#[derive(Debug)]
struct Groups(Vec<Value>);

impl Groups {
    fn value<'a>(names: impl IntoIterator<Item = &'a str>) -> Value {
        Value::from_object(Self(names.into_iter().filter(|name| !name.is_empty()).map(Value::from).collect()))
    }
}

impl Object for Groups {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Seq
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.0.get(key.as_usize()?).cloned()
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Seq(self.0.len())
    }

    /// For templates that were written for a string, and split it themselves.
    fn call_method(
        self: &Arc<Self>,
        state: &mut State<'_, '_>,
        method: &str,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        if method != "split" {
            return Err(ErrorKind::UnknownMethod.into());
        }
        let mut names = Vec::new();
        for name in &self.0 {
            names.extend(name.call_method(state, method, arguments)?.try_iter()?);
        }
        Ok(names.into())
    }
}
