//! Jinja2's filters, tests and globals that MiniJinja lacks, and one filter of our own.

use minijinja::value::{Rest, ValueKind, ValueOrKwargs};
use minijinja::{Environment, Error, State, Value};
use minijinja_contrib::{filters, globals};

use super::arguments::Arguments;
use super::{invalid, methods};
use crate::gateway::wildcard;

pub(super) fn add(environment: &mut Environment<'static>) {
    environment.add_filter("truncate", truncate);
    environment.add_filter("filesizeformat", filters::filesizeformat);
    environment.add_filter("wordcount", |text: &str| {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).count()
    });
    environment.add_filter("center", |state: &mut State, text: &str, width: Option<i64>| {
        methods::pad(state, text, "center", width.unwrap_or(80), " ")
    });
    environment.add_filter("int", int);
    environment.add_filter("float", |value: &Value, default: Option<Value>| {
        Ok::<_, Error>(number(value)?.map_or(default.unwrap_or(0.0.into()), Value::from))
    });
    environment.add_test("sequence", |value: &Value| {
        matches!(value.kind(), ValueKind::Seq | ValueKind::String | ValueKind::Map | ValueKind::Undefined)
    });
    environment.add_filter("arn_text", arn_text);
    environment.add_function("cycler", |items: Rest<Value>| globals::cycler(items.0));
    environment.add_function("joiner", globals::joiner);
}

/// `None` for what is not a number, where Jinja2 gives a default. A missing value is an error there too.
fn number(value: &Value) -> Result<Option<f64>, Error> {
    match value.kind() {
        ValueKind::Undefined => Err(minijinja::ErrorKind::UndefinedError.into()),
        ValueKind::Bool => Ok(Some(u8::from(value.is_true()).into())),
        ValueKind::Number | ValueKind::String => Ok(value.to_string().trim().parse().ok()),
        _ => Ok(None),
    }
}

fn int(value: &Value, values: Rest<ValueOrKwargs>) -> Result<Value, Error> {
    let values = values.into_values();
    let arguments = Arguments::new(&values);
    let base = if value.as_str().is_some() { arguments.number_or(1, "base", 10)?.clamp(2, 36) } else { 10 };
    let rounded = number(value)?.filter(|number| number.is_finite()).map(|number| number as i128);
    let whole = i128::from_str_radix(value.to_string().trim(), base as u32).ok().or(rounded);
    Ok(whole.map_or_else(|| arguments.get(0, "default").unwrap_or(0.into()), Value::from))
}

fn truncate(text: &str, values: Rest<ValueOrKwargs>) -> Result<String, Error> {
    let values = values.into_values();
    let arguments = Arguments::new(&values);
    let (length, end) = (arguments.number_or(0, "length", 255)?, arguments.text_or(2, "end", "...")?);
    if text.chars().count() as i64 <= length.saturating_add(arguments.number_or(3, "leeway", 5)?) {
        return Ok(text.into());
    }
    let kept: String =
        text.chars().take(usize::try_from(length).unwrap_or(0).saturating_sub(end.chars().count())).collect();
    let whole_words =
        kept.rsplit_once(' ').filter(|_| !arguments.flag(1, "killwords")).map_or(kept.as_str(), |(words, _)| words);
    Ok([whole_words, &end].concat())
}

/// Guards a claim that goes into a `Resource`: the gateway has no way to escape a wildcard.
fn arn_text(value: Value) -> Result<String, Error> {
    let text = value.to_string();
    if text.is_empty() || value.is_none() || text.contains('/') || wildcard::has_special(&text) {
        return Err(invalid("arn_text: the value is empty, or has /, *, ? or ${"));
    }
    Ok(text)
}
