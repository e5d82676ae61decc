//! The part of a `Resource` after the stage.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::Pattern;
use crate::gateway::wildcard;

/// Text such as `GET/orders/*`, in which `*` is the one special character.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Glob {
    text: String,
    /// A hash of the method and first segment, if they are literal. It settles most comparisons at once.
    family: Option<u64>,
}

impl Glob {
    pub(super) fn new(mut text: String) -> Self {
        while text.contains("**") {
            text = text.replace("**", "*");
        }
        let head = text.match_indices('/').nth(1).and_then(|(end, _)| text.get(..end)).unwrap_or(&text);
        let family = (!head.contains('*')).then(|| {
            let mut hasher = DefaultHasher::new();
            head.hash(&mut hasher);
            hasher.finish()
        });
        Self { text, family }
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn matches(&self, request: &str) -> bool {
        wildcard::matches(&self.text, request)
    }

    /// Whether this matches all that `other` does: only a `*` here can match a `*` there.
    pub(super) fn includes(&self, other: &Self) -> bool {
        self.family.is_none_or(|family| other.family == Some(family)) && self.matches(&other.text)
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        Pattern::wildcards(&self.text).overlaps(&Pattern::wildcards(&other.text))
    }
}

/// Drops each glob that another includes.
pub(super) fn without_redundant(globs: impl IntoIterator<Item = Glob>) -> Vec<Glob> {
    let mut kept: Vec<Glob> = Vec::new();
    for glob in globs {
        if !kept.iter().any(|known| known.includes(&glob)) {
            kept.retain(|known| !glob.includes(known));
            kept.push(glob);
        }
    }
    kept
}
