//! JSON members that may be one value or a list.

use serde_json::Value;

/// An array's items, or any other value as a list of one.
pub(crate) fn one_or_many(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}
