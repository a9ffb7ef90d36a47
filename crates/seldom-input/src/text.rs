//! Names and numbers as they are shown.

/// Names come from files, and must not move the terminal's cursor.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// `value` to `digits` significant figures.
pub fn figure(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        f64::INFINITY => "infinite".to_owned(),
        size @ 0.01..1e5 => {
            format!("{value:.*}", (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// `text` as a string of the Graphviz language.
pub fn dot_string(text: &str) -> String {
    format!(
        "\"{}\"",
        printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    )
}

/// One minus a probability that is written in decimals, such as `0.999` or `9.99e-1`, worked out in
/// decimals: the binary form of 0.9999999999999999 keeps no digit of its complement.
pub fn complement(probability: &str) -> Option<f64> {
    let value: f64 = probability.parse().ok()?;
    let (mantissa, _) = probability.split_once(['e', 'E']).unwrap_or((probability, ""));
    let digits = mantissa.replace(['.', '+'], "");
    let digits = digits.trim_matches('0').as_bytes();
    match digits {
        // From a half up to one, the first digit that is not zero is that of the tenths.
        [leading @ .., last] if (0.5..=1.0).contains(&value) && digits[0] != b'1' => {
            let nines = leading.iter().map(|digit| char::from(b'9' - digit + b'0'));
            format!("0.{}{}", nines.collect::<String>(), b'9' - last + 1).parse().ok()
        }
        _ => Some(1.0 - value),
    }
}
