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
