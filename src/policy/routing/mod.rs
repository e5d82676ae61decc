//! Routes, and the compiler that makes a per-route factory safe under the gateway's cache.
//!
//! A factory implements [`Judge`]: it decides one request and, where it can, describes what the token may
//! do on a route. [`Routes::policy`] owns the wildcards, the Denies, long paths and the size limit.

mod access;
mod advice;
mod candidate;
mod compile;
mod footprint;
mod glob;
mod job;
mod pattern;
mod route;
mod selection;
mod solve;
mod spelling;
mod table;

pub use access::{Access, Grant, Judge, Verdict};
pub(crate) use access::{Shape, meet_shapes, overlaps};
pub use pattern::Pattern;
pub(crate) use route::{METHODS, Part};
pub use route::{Route, RouteMatch, Template};
pub use table::Routes;
