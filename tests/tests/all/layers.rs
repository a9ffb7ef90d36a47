//! Inside a crate, folders depend one way.

use crate::support::*;

/// Each may use only those before it.
const LAYERS: [(&str, &[&str]); 4] = [
    ("seldom", &["error", "model", "measure", "engine", "study", "output", "cli"]),
    ("seldom-core", &["error", "distribution", "model", "statistics", "run", "simulate"]),
    ("seldom-petri", &["net", "compile", "analysis", "explore", "format"]),
    ("seldom-exact", &["error", "query", "derivative", "chain", "clocks", "parts"]),
];

/// What follows each `root` in the code. Doc links may point anywhere.
fn names_after<'t>(root: &'t str, text: &'t str) -> impl Iterator<Item = &'t str> {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(move |line| line.split(root).skip(1));
    paths.filter_map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next())
}

#[test]
fn a_folder_uses_only_those_before_it() {
    for (package, layers) in LAYERS {
        let source = root().join("crates").join(package).join("src");
        for file in files_in(&source) {
            let path = file.strip_prefix(&source).unwrap();
            let top = path.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
            if ["lib", "main"].contains(&top) {
                continue;
            }
            let own = layers.iter().position(|layer| *layer == top);
            let allowed = &layers[..=own.unwrap_or_else(|| panic!("{file:?} is in no layer"))];
            let text = std::fs::read_to_string(&file).unwrap();
            // A name that comes through the crate's root would hide its folder.
            for used in names_after("crate::", &text) {
                assert!(allowed.contains(&used), "{file:?} uses `crate::{used}`");
            }
            let out_of_the_folder =
                "super::".repeat(path.iter().count() - usize::from(path.ends_with("mod.rs")));
            let mut imports = text.lines().filter(|line| line.starts_with("use "));
            assert!(!imports.any(|line| line.contains(&out_of_the_folder)), "{file:?}");
        }
    }
}
