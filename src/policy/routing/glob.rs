//! The part of a `Resource` after the stage.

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
        while text.as_bytes().windows(2).any(|pair| pair == b"**") {
            text = text.replace("**", "*");
        }
        let mut head = text.as_bytes().split(|byte| *byte == b'/').take(2).flatten();
        // Only a filter, so any cheap hash will do.
        let mix = |hash: u64, byte: &u8| (*byte != b'*').then(|| hash.wrapping_mul(131).wrapping_add((*byte).into()));
        let family = head.try_fold(0, mix);
        Self { text, family }
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn matches(&self, request: &str) -> bool {
        wildcard::matches(&self.text, request)
    }

    /// Whether this matches all that `other` does: only a `*` here can match a `*` there.
    #[inline]
    pub(super) fn includes(&self, other: &Self) -> bool {
        self.family.is_none_or(|family| other.family == Some(family)) && self.matches(&other.text)
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        Pattern::wildcards(&self.text).overlaps(&Pattern::wildcards(&other.text))
    }
}

/// The families of some globs. It can tell at once that none of them includes a glob or is included in it.
#[derive(Default)]
pub(super) struct Families {
    bits: [u64; 16],
    has_wild: bool,
}

impl Families {
    fn bit(family: u64) -> (usize, u64) {
        ((family / 64 % 16) as usize, 1 << (family % 64))
    }

    pub(super) fn add(&mut self, glob: &Glob) {
        match glob.family.map(Self::bit).and_then(|(word, bit)| Some((self.bits.get_mut(word)?, bit))) {
            Some((word, bit)) => *word |= bit,
            None => self.has_wild = true,
        }
    }

    pub(super) fn may_relate_to(&self, glob: &Glob) -> bool {
        self.has_wild
            || glob
                .family
                .map(Self::bit)
                .is_none_or(|(word, bit)| self.bits.get(word).is_none_or(|word| word & bit != 0))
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
