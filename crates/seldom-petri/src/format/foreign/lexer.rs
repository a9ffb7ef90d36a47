//! Cuts an expression of GreatSPN or PIPE into tokens.

use seldom_expr::Comparison;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token<'t> {
    Number(&'t str),
    Word(&'t str),
    /// What follows `#`: a place, and perhaps a colour after a comma.
    Tokens(&'t str),
    /// The place in `cap(..)`.
    Capacity(&'t str),
    Compare(Comparison),
    Symbol(&'static str),
    End,
}

/// Longer spellings come before their prefixes. GreatSPN's older files have `=`, `<>`, `&` and `|`.
const SYMBOLS: [(&str, Token<'_>); 27] = [
    ("<->", Token::Symbol("<->")),
    ("->", Token::Symbol("->")),
    ("<=", Token::Compare(Comparison::AtMost)),
    (">=", Token::Compare(Comparison::AtLeast)),
    ("==", Token::Compare(Comparison::Equal)),
    ("!=", Token::Compare(Comparison::Unequal)),
    ("<>", Token::Compare(Comparison::Unequal)),
    ("=", Token::Compare(Comparison::Equal)),
    ("<", Token::Compare(Comparison::Less)),
    (">", Token::Compare(Comparison::Greater)),
    ("&&", Token::Symbol("&&")),
    ("&", Token::Symbol("&&")),
    ("||", Token::Symbol("||")),
    ("|", Token::Symbol("||")),
    ("!", Token::Symbol("!")),
    ("+", Token::Symbol("+")),
    ("-", Token::Symbol("-")),
    ("*", Token::Symbol("*")),
    ("/", Token::Symbol("/")),
    ("^", Token::Symbol("^")),
    ("(", Token::Symbol("(")),
    ("[", Token::Symbol("(")),
    (")", Token::Symbol(")")),
    ("]", Token::Symbol(")")),
    (",", Token::Symbol(",")),
    (":", Token::Symbol(":")),
    (";", Token::Symbol(";")),
];

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '.'
}

fn word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !in_word(c)).unwrap_or(text.len()))
}

fn number(text: &str) -> (&str, &str) {
    let (digits, rest) = word(text);
    match rest.strip_prefix(['+', '-']).filter(|_| digits.ends_with(['e', 'E'])) {
        Some(exponent) => text.split_at(digits.len() + 1 + word(exponent).0.len()),
        None => (digits, rest),
    }
}

fn until(text: &str, close: char) -> Result<(&str, &str), String> {
    text.split_once(close).ok_or_else(|| format!("a `{close}` is missing"))
}

/// The first token of `text`, as it is written, and what follows it.
pub(super) fn next(text: &str) -> Result<(Token<'_>, &str), String> {
    let text = text.trim_start();
    let Some(first) = text.chars().next() else { return Ok((Token::End, text)) };
    let (kind, (inside, rest)): (fn(_) -> _, _) = if let Some(after) = text.strip_prefix("cap(") {
        (Token::Capacity, until(after, ')')?)
    } else if let Some(after) = text.strip_prefix("#(") {
        (Token::Tokens, until(after, ')')?)
    } else if let Some(after) = text.strip_prefix('#') {
        (Token::Tokens, word(after.trim_start()))
    } else if let Some(after) = text.strip_prefix('\'') {
        (Token::Word, until(after, '\'')?)
    } else if first.is_ascii_digit() || first == '.' {
        (Token::Number, number(text))
    } else if in_word(first) {
        (Token::Word, word(text))
    } else {
        let symbol = SYMBOLS.iter().find(|(spelling, _)| text.starts_with(spelling));
        let (spelling, token) = symbol.ok_or_else(|| format!("unexpected character `{first}`"))?;
        return Ok((*token, &text[spelling.len()..]));
    };
    Ok((kind(inside.trim()), rest))
}
