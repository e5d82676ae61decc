//! Turns the operators that MiniJinja reads differently into calls of ours. Line numbers stay as they are.

use std::ops::Range;

use minijinja::Error;
use minijinja::machinery::{Token, tokenize};
use minijinja::syntax::SyntaxConfig;

const KEYWORDS: [&str; 8] = ["and", "or", "not", "if", "elif", "else", "in", "recursive"];

pub(super) fn with_python_operators(source: &str, syntax: SyntaxConfig) -> Result<String, Error> {
    let spanned = tokenize(source, false, syntax)
        .map(|item| item.map(|(token, span)| (token, span.start_offset as usize..span.end_offset as usize)));
    let mut rewriter = Rewriter { tokens: spanned.collect::<Result<_, _>>()?, edits: Vec::new() };
    rewriter.comparisons();
    rewriter.percent_formats();
    rewriter.mutable_literals();
    rewriter.edits.sort_by_key(|(range, _)| (range.start, range.end));
    let (mut result, mut copied) = (String::with_capacity(source.len()), 0);
    for (range, text) in rewriter.edits {
        result.extend([source.get(copied..range.start).unwrap_or_default(), &text]);
        copied = range.end;
    }
    Ok(result + source.get(copied..).unwrap_or_default())
}

struct Rewriter<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    edits: Vec<(Range<usize>, String)>,
}

impl<'a> Rewriter<'a> {
    fn token(&self, at: usize) -> Option<&Token<'a>> {
        self.tokens.get(at).map(|(token, _)| token)
    }

    fn before(&self, at: usize) -> Option<&Token<'a>> {
        self.token(at.checked_sub(1)?)
    }

    fn span(&self, at: usize) -> Range<usize> {
        self.tokens.get(at).map_or(0..0, |(_, span)| span.clone())
    }

    /// The word at `at`, unless it is an attribute's or a test's name.
    fn word(&self, at: usize) -> Option<&'a str> {
        let names_a_test = |at: usize| matches!(self.before(at), Some(Token::Ident("is")));
        let negated_test = matches!(self.before(at), Some(Token::Ident("not"))) && names_a_test(at - 1);
        match self.token(at)? {
            Token::Ident(word)
                if !matches!(self.before(at), Some(Token::Dot)) && !names_a_test(at) && !negated_test =>
            {
                Some(word)
            }
            _ => None,
        }
    }

    fn insert(&mut self, offset: usize, text: &str) {
        self.edits.push((offset..offset, text.into()));
    }

    /// Whether the token binds no tighter than a comparison.
    fn ends_operand(&self, at: usize) -> bool {
        use Token::*;
        let is_tag_name = matches!(self.before(at), Some(BlockStart));
        let is_separator = matches!(
            self.token(at),
            Some(VariableStart | VariableEnd | BlockEnd | Comma | Colon | Assign | Eq | Ne | Lt | Lte | Gt | Gte)
        );
        is_tag_name || is_separator || self.word(at).is_some_and(|word| KEYWORDS.contains(&word))
    }

    /// The first position outside brackets that `stops`, or the bracket that encloses the start.
    fn scan(
        &self,
        positions: impl Iterator<Item = usize>,
        forward: bool,
        stops: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        use Token::*;
        let mut depth = 0;
        for at in positions {
            match self.token(at)? {
                ParenOpen | BracketOpen | BraceOpen => depth += if forward { 1 } else { -1 },
                ParenClose | BracketClose | BraceClose => depth += if forward { -1 } else { 1 },
                _ if depth == 0 && stops(at) => return Some(at),
                _ => {}
            }
            if depth < 0 {
                return Some(at);
            }
        }
        None
    }

    /// `a < b <= c` becomes `_compare(a, '<', b, '<=', c)`, and likewise `in`.
    fn comparisons(&mut self) {
        let mut in_loop_heading = false;
        let mut chained = None;
        for at in 0..self.tokens.len() {
            in_loop_heading |= self.word(at) == Some("for") && matches!(self.before(at), Some(Token::BlockStart));
            let Some((operator, last)) = self.operator(at) else { continue };
            if operator == "in" && std::mem::take(&mut in_loop_heading) {
                continue;
            }
            let start = self.scan((0..at).rev(), false, |at| self.ends_operand(at));
            let (Some(start), Some(end)) = (start, self.scan(last + 1.., true, |at| self.ends_operand(at))) else {
                continue;
            };
            if chained != Some(at) {
                self.insert(self.span(start + 1).start, " _compare(");
            }
            self.edits.push((self.span(at), format!(", '{operator}', ")));
            if last != at {
                self.edits.push((self.span(last), String::new()));
            }
            if self.operator(end).is_some() { chained = Some(end) } else { self.insert(self.span(end - 1).end, ")") }
        }
    }

    /// The operator that starts at `at`, and the position of its last token.
    fn operator(&self, at: usize) -> Option<(&'static str, usize)> {
        Some(match (self.token(at)?, self.word(at)) {
            (Token::Lt, _) => ("<", at),
            (Token::Lte, _) => ("<=", at),
            (Token::Gt, _) => (">", at),
            (Token::Gte, _) => (">=", at),
            (_, Some("not")) if self.word(at + 1) == Some("in") => ("not in", at + 1),
            (_, Some("in")) if !matches!(self.before(at), Some(Token::Ident("not"))) => ("in", at),
            _ => return None,
        })
    }

    /// `'%s' % x` becomes `'%s'|_percent(x)`.
    fn percent_formats(&mut self) {
        use Token::*;
        for at in 0..self.tokens.len() {
            let ends = |at| {
                self.ends_operand(at)
                    || matches!(self.token(at), Some(Plus | Minus | Mul | Div | FloorDiv | Mod | Tilde))
            };
            if let (Some(Str(_) | String(_)), Some(Mod)) = (self.before(at), self.token(at))
                && let Some(end) = self.scan(at + 1.., true, ends)
            {
                self.edits.push((self.span(at), "|_percent(".into()));
                self.insert(self.span(end - 1).end, ")");
            }
        }
    }

    /// In a template that calls `append` or the like, `[..]` and `{..}` become values that can change.
    fn mutable_literals(&mut self) {
        use Token::*;
        let changes = |at| matches!((self.before(at), self.token(at)), (Some(Dot), Some(Ident(name))) if super::mutable::METHODS.contains(name));
        if !(0..self.tokens.len()).any(changes) {
            return;
        }
        for at in 1..self.tokens.len() {
            let is_subscript =
                matches!(self.before(at), Some(Ident(_) | Str(_) | String(_) | ParenClose | BracketClose | BraceClose))
                    && !self.ends_operand(at - 1);
            if matches!(self.token(at), Some(BracketOpen | BraceOpen))
                && !is_subscript
                && let Some(end) = self.scan(at + 1.., true, |_| false)
            {
                self.insert(self.span(at).start, " _mutable(");
                self.insert(self.span(end).end, ")");
            }
        }
    }
}
