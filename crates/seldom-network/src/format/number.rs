//! The marks in a number, which differ from country to country.

/// Marks that only ever group digits: apostrophes, and plain, no-break and thin spaces.
const GROUP_MARKS: [char; 6] = ['\'', '’', ' ', '\u{a0}', '\u{202f}', '\u{2009}'];

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `mark` splits this into thousands, or into the lakhs of `1,00,000`.
fn is_grouped(whole: &str, mark: char) -> bool {
    let groups: Vec<&str> = whole.trim_start_matches(['+', '-']).split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let fits = |width: usize| {
        (1..=width).contains(&first.len()) && middle.iter().all(|group| group.len() == width)
    };
    groups.iter().all(|group| is_digits(group))
        && !first.starts_with('0')
        && last.len() == 3
        && (fits(3) || mark == ',' && fits(2))
}

/// The mark that can only be one of thousands, as in `12,000.5`, `1.000.000` or `12 000`.
fn thousands_mark(text: &str) -> Option<char> {
    let mark = text.chars().find(|c| matches!(c, ',' | '.') || GROUP_MARKS.contains(c))?;
    let (whole, decimals) = match text.split_once(|c| matches!(c, ',' | '.') && c != mark) {
        Some((whole, decimals)) => (whole, Some(decimals)),
        None => (text, None),
    };
    let is_sure =
        decimals.is_some() || GROUP_MARKS.contains(&mark) || whole.matches(mark).count() > 1;
    (is_sure && is_grouped(whole, mark) && !decimals.is_some_and(|d| d.contains(mark)))
        .then_some(mark)
}

/// A cell without blanks, or the apostrophe that makes a spreadsheet keep it as text.
pub(super) fn trimmed(text: &str) -> &str {
    text.trim().trim_start_matches('\'')
}

/// Whether the one `mark` of this number, as in `1,000`, could be of thousands or of decimals.
pub(super) fn is_ambiguous(text: &str, mark: char) -> bool {
    let text = trimmed(text);
    text.matches(mark).count() == 1 && is_grouped(text, mark)
}

pub(super) fn has_decimal_comma(text: &str) -> bool {
    text.contains(',') && thousands_mark(trimmed(text)) != Some(',')
}

pub(super) fn has_thousands_point(text: &str) -> bool {
    thousands_mark(trimmed(text)) == Some('.')
}

/// With a decimal point and no other mark. A comma or point that need not mark thousands is taken
/// to mark decimals.
pub(super) fn plain(text: &str) -> String {
    let text = text.replace('\u{2212}', "-");
    let mark = thousands_mark(&text);
    text.replace(|c| Some(c) == mark, "").replace(',', ".")
}

pub(super) fn parse(text: &str) -> Option<f64> {
    plain(text).parse().ok().filter(|value: &f64| value.is_finite())
}
