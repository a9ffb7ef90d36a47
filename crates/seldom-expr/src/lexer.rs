//! Cuts the text of an expression into tokens.

use crate::{Comparison, Error, Operator, Span};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    Name(String),
    Operator(Operator),
    Not,
    Open,
    Close,
    Comma,
    Assign,
    End,
}

/// Longer symbols come before their prefixes.
const SYMBOLS: [(&str, Token); 18] = [
    ("<=", Token::Operator(Operator::Compare(Comparison::AtMost))),
    (">=", Token::Operator(Operator::Compare(Comparison::AtLeast))),
    ("==", Token::Operator(Operator::Compare(Comparison::Equal))),
    ("!=", Token::Operator(Operator::Compare(Comparison::Unequal))),
    ("&&", Token::Operator(Operator::And)),
    ("||", Token::Operator(Operator::Or)),
    ("<", Token::Operator(Operator::Compare(Comparison::Less))),
    (">", Token::Operator(Operator::Compare(Comparison::Greater))),
    ("+", Token::Operator(Operator::Add)),
    ("-", Token::Operator(Operator::Subtract)),
    ("*", Token::Operator(Operator::Multiply)),
    ("/", Token::Operator(Operator::Divide)),
    ("^", Token::Operator(Operator::Power)),
    ("!", Token::Not),
    ("(", Token::Open),
    (")", Token::Close),
    (",", Token::Comma),
    ("=", Token::Assign),
];

/// The tokens of `text`, ending in [`Token::End`].
pub(crate) fn tokenize(text: &str) -> Result<Vec<(Token, Span)>, Error> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let start = text.len() - rest.len();
        let (token, length) = first_token(rest);
        let span = start..start + length;
        let refuse = |message: String| Error::at(span.clone(), message + &tag_hint(text, &span));
        tokens.push((token.map_err(refuse)?, span));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

/// Advice for a bad number that is part of an equipment tag, such as `P-101A` or `2oo3`.
fn tag_hint(text: &str, number: &Span) -> String {
    let in_tag = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-');
    let start = text[..number.start].trim_end_matches(in_tag).len();
    let end = text.len() - text[number.start..].trim_start_matches(in_tag).len();
    let tag = &text[start..end];
    let is_number = text[number.start..].starts_with(|c: char| c.is_ascii_digit());
    if is_number && tag.contains(|c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E')) {
        format!("; if `{tag}` is a name, put it in single quotes, as `'{tag}'`")
    } else {
        String::new()
    }
}

/// Whether `name` can be written without quotes.
pub(crate) fn is_plain_name(name: &str) -> bool {
    name.starts_with(starts_word)
        && matches!(first_token(name), (Ok(Token::Name(_)), length) if length == name.len())
}

fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn first_token(text: &str) -> (Result<Token, String>, usize) {
    if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return number(text);
    }
    if text.starts_with(starts_word) {
        let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
        let length = text.find(|c| !in_word(c)).unwrap_or(text.len());
        let token = match &text[..length] {
            "and" => Token::Operator(Operator::And),
            "or" => Token::Operator(Operator::Or),
            "not" => Token::Not,
            "true" => Token::Number(1.0),
            "false" => Token::Number(0.0),
            name => Token::Name(name.to_owned()),
        };
        return (Ok(token), length);
    }
    if text.starts_with('\'') {
        return quoted_name(text);
    }
    match SYMBOLS.iter().find(|(symbol, _)| text.starts_with(symbol)) {
        Some((symbol, token)) => (Ok(token.clone()), symbol.len()),
        None => {
            let stray = text.chars().next().unwrap_or(' ');
            let hint = "a name with such a character goes in single quotes";
            (Err(format!("unexpected character `{stray}`; {hint}")), stray.len_utf8())
        }
    }
}

fn number(text: &str) -> (Result<Token, String>, usize) {
    let bytes = text.as_bytes();
    let continues = |index: usize| match bytes[index] {
        b'+' | b'-' => matches!(bytes[index - 1], b'e' | b'E'),
        byte => byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'_',
    };
    let length = (1..bytes.len()).find(|&index| !continues(index)).unwrap_or(bytes.len());
    let written = &text[..length];
    let mantissa = written.split(['e', 'E']).next().unwrap_or(written);
    let is_zero = !mantissa.contains(|c| matches!(c, '1'..='9'));
    let token = match written.replace('_', "").parse::<f64>() {
        Ok(value) if value.is_finite() && (value != 0.0 || is_zero) => Ok(Token::Number(value)),
        Ok(_) => Err(format!("`{written}` is beyond the range of 64-bit floating point")),
        Err(_) => Err(format!("`{written}` is not a number")),
    };
    (token, length)
}

/// A doubled quote stands for one.
fn quoted_name(text: &str) -> (Result<Token, String>, usize) {
    let mut end = 1;
    while let Some(quote) = text[end..].find('\'') {
        end += quote + 1;
        if !text[end..].starts_with('\'') {
            return (Ok(Token::Name(text[1..end - 1].replace("''", "'"))), end);
        }
        end += 1;
    }
    (Err("this quote is never closed".to_owned()), 1)
}
