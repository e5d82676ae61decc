//! Every kind of authorizer event, read as one `Request`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde_json::{Map, Value};

use super::MethodArn;
use crate::Unavailable;
use crate::json::one_or_many;

/// Which API sent the event, which sets the form of the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A REST API's TOKEN authorizer: the token and the ARN, nothing else.
    Token,
    /// A REST API's REQUEST authorizer.
    RestRequest,
    /// An HTTP API with payload format 1.0.
    HttpV1,
    /// An HTTP API with payload format 2.0.
    HttpV2,
    /// A WebSocket API's `$connect`.
    WebSocket,
}

/// The request that the gateway asks about.
#[derive(Clone)]
pub struct Request {
    kind: EventKind,
    arn: MethodArn,
    event: Value,
}

impl Request {
    /// Reads an authorizer event. Null and missing maps count as empty.
    pub fn from_event(event: Value) -> Result<Self, Unavailable> {
        let kind = kind_of(&event).ok_or_else(|| {
            Unavailable::new("the event is not an API Gateway authorizer event: its \"type\" must be TOKEN or REQUEST")
        })?;
        let field = if kind == EventKind::HttpV2 { "routeArn" } else { "methodArn" };
        let arn = event.get(field).and_then(Value::as_str);
        let arn = MethodArn::parse(arn.ok_or_else(|| Unavailable::new(format!("the event has no {field}")))?)?;
        Ok(Self { kind, arn, event })
    }

    /// Which API sent the event.
    pub fn kind(&self) -> EventKind {
        self.kind
    }

    /// The stage, method and path.
    pub fn arn(&self) -> &MethodArn {
        &self.arn
    }

    /// The event as it came. It holds the token, so keep it out of logs.
    pub fn event(&self) -> &Value {
        &self.event
    }

    /// Every distinct value of a header, whose name matches in any letter case.
    pub fn headers(&self, name: &str) -> Vec<&str> {
        distinct(self.all_headers().filter(|(key, _)| key.eq_ignore_ascii_case(name)))
    }

    /// Every distinct value of a query parameter.
    pub fn query(&self, name: &str) -> Vec<&str> {
        distinct(self.all_query().filter(|(key, _)| *key == name))
    }

    /// The caller's address, which a TOKEN event lacks.
    pub fn source_ip(&self) -> Option<&str> {
        let context = self.event.get("requestContext")?;
        ["identity", "http"].iter().find_map(|part| context.get(part)?.get("sourceIp")?.as_str())
    }

    pub(crate) fn all_headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs(["multiValueHeaders", "headers"])
    }

    pub(crate) fn all_query(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs(["multiValueQueryStringParameters", "queryStringParameters"])
    }

    /// Each name with its value, or with an array of its distinct values if it has several.
    pub(crate) fn grouped(pairs: impl Iterator<Item = (String, String)>) -> Map<String, Value> {
        let mut by_name: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for (name, value) in pairs {
            by_name.entry(name).or_default().insert(value);
        }
        let value = |mut values: BTreeSet<String>| {
            if values.len() == 1 { values.pop_first().into() } else { Value::from_iter(values) }
        };
        by_name.into_iter().map(|(name, values)| (name, value(values))).collect()
    }

    fn pairs(&self, maps: [&'static str; 2]) -> impl Iterator<Item = (&str, &str)> {
        let members = maps.into_iter().filter_map(|map| self.event.get(map)?.as_object()).flatten();
        members.flat_map(|(name, value)| {
            let values = one_or_many(value);
            values.iter().filter_map(|value| Some((name.as_str(), value.as_str()?)))
        })
    }
}

fn distinct<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Vec<&'a str> {
    let mut values: Vec<&str> = pairs.map(|(_, value)| value).collect();
    values.sort_unstable();
    values.dedup();
    values
}

fn kind_of(event: &Value) -> Option<EventKind> {
    let text = |name| event.get(name).and_then(Value::as_str);
    let connects = || event.pointer("/requestContext/eventType").and_then(Value::as_str) == Some("CONNECT");
    match (text("type"), text("version")) {
        (Some("TOKEN"), _) => Some(EventKind::Token),
        (Some("REQUEST") | None, _) if connects() => Some(EventKind::WebSocket),
        (Some("REQUEST"), Some("2.0")) => Some(EventKind::HttpV2),
        (Some("REQUEST"), Some("1.0")) => Some(EventKind::HttpV1),
        (Some("REQUEST"), None) => Some(EventKind::RestRequest),
        _ => None,
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").field("kind", &self.kind).field("arn", &self.arn).finish_non_exhaustive()
    }
}
