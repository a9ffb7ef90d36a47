//! When two names are the same, and when they only look it.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::{UnicodeNormalization, is_nfc};
use unicode_security::skeleton;

/// The accents of Latin, Greek and Cyrillic. The marks of other scripts make different words.
const ACCENTS: RangeInclusive<char> = '\u{300}'..='\u{36f}';

/// What is left of a name once some kind of difference is taken away.
type Outline = fn(&str) -> String;

/// Each way to be alike, the narrowest first, since a pair is reported under the first that fits.
const LIKENESSES: [(&str, Outline); 5] = [
    ("differ only in Unicode form", |name| canonical(name).into_owned()),
    ("differ only in case", str::to_lowercase),
    ("differ only in case, accents, spacing or punctuation", |name| bare(&name.to_lowercase())),
    // `I` looks like `l` and `i` does not, so shapes are compared both before and after lowering.
    ("look alike", |name| skeleton(&bare(name)).collect()),
    ("look alike", |name| skeleton(&bare(&name.to_lowercase())).collect()),
];

/// The one form (NFC) of all that Unicode defines to be the same text.
pub(crate) fn canonical(name: &str) -> Cow<'_, str> {
    if name.is_ascii() || is_nfc(name) { name.into() } else { name.nfc().collect() }
}

/// A name without accents, gaps, quotes, or the `#` of a row that was meant to be a comment.
fn bare(name: &str) -> String {
    let letters: Vec<char> =
        name.trim_start_matches('#').nfkd().filter(|c| !ACCENTS.contains(c)).collect();
    let is_between = |at: usize, is_kind: fn(char) -> bool| {
        at > 0 && is_kind(letters[at - 1]) && letters.get(at + 1).copied().is_some_and(is_kind)
    };
    let matters = |&at: &usize| match letters[at] {
        '"' => false,
        '-' | '_' => !is_between(at, char::is_alphabetic),
        // `1 11` is not `11 1`.
        gap if gap.is_whitespace() || gap.is_control() => is_between(at, char::is_numeric),
        _ => true,
    };
    (0..letters.len()).filter(matters).map(|at| letters[at]).collect()
}

/// Two names that a reader would take for one.
pub(crate) struct LookAlike<'n> {
    pub names: [&'n str; 2],
    likeness: &'static str,
}

impl LookAlike<'_> {
    pub fn warning(&self) -> String {
        let [first, second] = self.names;
        let likeness = self.likeness;
        let said = format!("`{first}` and `{second}` are different nodes, though they {likeness}");
        if self.names.iter().all(|name| name.is_ascii()) {
            return said;
        }
        format!("{said} (`{}` and `{}`)", first.escape_default(), second.escape_default())
    }
}

/// Pairs each name with an earlier one that it is like, if there is one.
pub(crate) fn look_alikes<'n>(names: &[&'n str]) -> Vec<LookAlike<'n>> {
    let mut pairs = Vec::new();
    let mut paired = FxHashSet::default();
    for (likeness, outline) in LIKENESSES {
        let mut earliest = FxHashMap::default();
        for &name in names {
            let other = *earliest.entry(outline(name)).or_insert(name);
            // Single letters, such as `a` and `A` or `O` and `0`, often differ on purpose.
            let are_letters = name.len() == 1 && other.len() == 1;
            if other != name && !are_letters && paired.insert(name) {
                pairs.push(LookAlike { names: [other, name], likeness });
            }
        }
    }
    pairs
}
