//! What is asked, and the fields that conditions read.

use std::borrow::Cow;

use serde_json::{Map, Value};

/// An action on a resource, with any fields that conditions need beyond `action`, `lrn` and `context:…`.
#[derive(Clone, Debug)]
pub struct Ask {
    pub(super) action: String,
    pub(super) resource: String,
    pub(super) fields: Map<String, Value>,
}

impl Ask {
    /// Short names get the document's prefixes.
    pub fn new(action: impl Into<String>, resource: impl Into<String>) -> Self {
        Self { action: action.into(), resource: resource.into(), fields: Map::new() }
    }

    /// Adds a field such as `aws:sourceip`, or an object of them under a name such as `query`.
    pub fn field(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.fields.insert(name.into(), value.into());
        self
    }
}

/// A field's name in lower case, and what its value depends on.
#[derive(Clone, Debug)]
pub(super) struct Field {
    pub(super) name: String,
    pub(super) source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Caller,
    Route,
    /// Outside the gateway's cache key.
    Request,
}

impl Field {
    pub(super) fn new(written: &str) -> Self {
        let name = written.trim().to_lowercase();
        let source = match name.split(':').next() {
            Some("context" | "token") => Source::Caller,
            Some("aws" | "query" | "header") => Source::Request,
            _ => Source::Route,
        };
        Self { name, source }
    }

    /// The path parameter that this names, on a resource of `system`.
    pub(super) fn parameter(&self, system: &str) -> Option<&str> {
        self.name
            .split_once(':')
            .filter(|(root, _)| *root == "path" || root.eq_ignore_ascii_case(system))
            .map(|(_, name)| name)
    }
}

/// The third part of `lrn:service:system:region:account:resource`.
pub(super) fn system_of(resource: &str) -> &str {
    resource.split(':').nth(2).unwrap_or_default()
}

/// The fields of one caller, whatever they ask.
#[derive(Clone, Copy)]
pub(super) struct CallerFields<'a> {
    pub(super) context: &'a Map<String, Value>,
    pub(super) token: Option<&'a Map<String, Value>>,
    /// `None` when the request is outside the cache key.
    pub(super) request: Option<&'a Map<String, Value>>,
}

impl<'a> CallerFields<'a> {
    pub(super) fn get(&self, field: &Field) -> Option<&'a Value> {
        match (field.name.split_once(':'), self.token) {
            (Some(("context", name)), _) => flattened(self.context, name),
            (Some(("token", name)), Some(token)) => flattened(token, name),
            _ => flattened(self.request?, &field.name),
        }
    }
}

impl Ask {
    pub(super) fn get(&self, field: &Field) -> Option<Cow<'_, Value>> {
        match field.name.as_str() {
            "action" => Some(Cow::Owned(self.action.as_str().into())),
            "lrn" => Some(Cow::Owned(self.resource.as_str().into())),
            name => {
                let parameter =
                    || flattened(&self.fields, &format!("path:{}", field.parameter(system_of(&self.resource))?));
                flattened(&self.fields, name).or_else(parameter).map(Cow::Borrowed)
            }
        }
    }
}

/// Follows a lower-case name whose levels are joined by colons. A member's own name may hold colons too.
fn flattened<'a>(object: &'a Map<String, Value>, name: &str) -> Option<&'a Value> {
    let in_any_case = || {
        object.iter().find_map(|(key, value)| {
            let key: Cow<'_, str> = if key.is_ascii() { key.into() } else { key.to_lowercase().into() };
            let (_, rest) = name.split_at_checked(key.len()).filter(|(start, _)| start.eq_ignore_ascii_case(&key))?;
            if rest.is_empty() { Some(value) } else { flattened(value.as_object()?, rest.strip_prefix(':')?) }
        })
    };
    object.get(name).or_else(in_any_case).filter(|value| !value.is_null())
}
