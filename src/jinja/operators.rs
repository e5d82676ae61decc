//! The calls that `rewrite` puts in place of operators.

use minijinja::value::{Rest, Tuple, ValueKind};
use minijinja::{Environment, Error, State, Value};

use super::{invalid, mutable};

pub(super) fn add(environment: &mut Environment<'static>) {
    environment.add_function("_compare", compare_chain);
    environment.add_function("_mutable", mutable::from_literal);
    environment.add_filter("_percent", percent);
}

fn compare_chain(state: &mut State, chain: Rest<Value>) -> Result<bool, Error> {
    for link in chain.windows(3).step_by(2) {
        if let [left, operator, right] = link
            && !compare(state, left, operator.as_str().unwrap_or_default(), right)?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Python refuses to compare unlike things. MiniJinja would find a missing claim smaller than any
/// number, and inside any string.
fn compare(state: &mut State, left: &Value, operator: &str, right: &Value) -> Result<bool, Error> {
    use ValueKind::*;
    let is_membership = operator.ends_with("in");
    let fits = match (left.kind(), right.kind()) {
        (kind, String) if is_membership => kind == String,
        (_, kind) if is_membership => !matches!(kind, None | Number | Bool),
        (Number | Bool, Number | Bool) => true,
        (left, right) => left == right && matches!(left, String | Seq | Plain),
    };
    if !fits {
        return Err(invalid(format!("'{operator}' is not supported between {} and {}", left.kind(), right.kind())));
    }
    Ok(state.perform_test(operator.trim_start_matches("not "), &[left.clone(), right.clone()])?
        != (operator == "not in"))
}

fn percent(state: &mut State, format: Value, values: Value) -> Result<Value, Error> {
    let values =
        if values.downcast_object_ref::<Tuple>().is_some() { values.try_iter()?.collect() } else { vec![values] };
    state.apply_filter("format", &[vec![format], values].concat())
}
