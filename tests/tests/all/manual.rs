//! The commands and models that the manual and the help show.

use std::path::Path;

use crate::support::*;

/// A folder that has a copy of `configs/`, so that no command writes into the checkout.
fn scratch() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in files_in("configs") {
        let copy = folder.path().join(file.strip_prefix(root()).unwrap());
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::fs::copy(file, copy).unwrap();
    }
    folder
}

/// Runs a line that calls seldom, which must succeed, and returns what it printed.
fn follow(line: &str, folder: &Path) -> Option<String> {
    let arguments = line.strip_prefix("seldom ").or(line.strip_prefix("cargo run --release -- "))?;
    let words = shlex::split(arguments.split(" > ").next()?).unwrap();
    let ran = Ran::from(command().current_dir(folder).args(words).output().unwrap());
    assert_eq!(ran.status, Some(0), "{line}: {ran:?}");
    Some(ran.out)
}

/// Each line that is shown was printed, but for its spacing and its time.
fn assert_printed(shown: &str, printed: &str) {
    let essence = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        words[..words.len() - if words.last() == Some(&"s") { 2 } else { 0 }].join(" ")
    };
    for line in shown.lines().filter(|line| !line.is_empty()) {
        assert!(
            printed.lines().any(|other| essence(other) == essence(line)),
            "`{line}` is not in:\n{printed}"
        );
    }
}

/// A `toml` block that starts with a file's name is added to that file, and one that starts with its
/// `kind` is run. A `text` block is what the last command printed. Returns the commands that were run.
fn follow_page(page: &Path) -> usize {
    let text = std::fs::read_to_string(page).unwrap();
    let folder = scratch();
    let mut printed = Vec::new();
    for block in text.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let named = body.lines().next().and_then(|line| line.strip_prefix("# "));
        match (language, named.filter(|name| name.ends_with(".toml"))) {
            ("sh", _) => {
                printed.extend(body.lines().filter_map(|line| follow(line, folder.path())))
            }
            ("text", _) => assert_printed(body, printed.last().unwrap()),
            ("toml", Some(name)) => {
                let file = folder.path().join(name);
                std::fs::write(&file, std::fs::read_to_string(&file).unwrap_or_default() + body)
                    .unwrap();
                if body.contains("kind = \"suite\"") {
                    assert_suite_runs(&file);
                }
            }
            ("toml", None) if body.starts_with("kind") => {
                std::fs::write(folder.path().join("shown.toml"), body).unwrap();
                printed.extend(follow("seldom run shown.toml --precision 10%", folder.path()));
            }
            _ => {}
        }
    }
    printed.len()
}

fn pages() -> Vec<std::path::PathBuf> {
    let docs = files_in("docs")
        .into_iter()
        .filter(|file| file.extension().is_some_and(|ending| ending == "md"));
    docs.chain(["README.md", "CONTRIBUTING.md"].map(|name| root().join(name))).collect()
}

#[test]
fn every_page_does_what_it_shows() {
    for page in pages() {
        let commands = follow_page(&page);
        assert!(
            commands > 0 || !(page.ends_with("README.md") || page.ends_with("tutorial.md")),
            "{page:?}"
        );
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        heading
            .to_lowercase()
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.contains("://"))
        {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let target =
                std::fs::read_to_string(target).unwrap_or_else(|_| panic!("{page:?}: {link}"));
            let mut headings =
                target.lines().filter_map(|line| line.strip_prefix('#')?.split_once(' '));
            assert!(
                wanted.is_empty() || headings.any(|(_, heading)| anchor(heading) == wanted),
                "{page:?}: {link}"
            );
        }
    }
}

#[test]
fn every_method_and_option_is_in_the_manual() {
    let manual: String =
        pages().iter().map(|page| std::fs::read_to_string(page).unwrap()).collect();
    for method in seldom("methods").out.lines().filter_map(|line| line.split(' ').next()) {
        assert!(manual.contains(&format!("`{method}`")), "{method}");
    }
    let help: String =
        ["sweep", "optimize", "export"].map(|name| seldom(&format!("{name} --help")).out).concat();
    for option in help.split_whitespace().filter(|word| word.starts_with("--")) {
        assert!(manual.contains(option), "{option}");
    }
}

#[test]
fn the_examples_in_the_help_run() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(
        root().join("configs/optimize/spares_and_crews.toml"),
        folder.path().join("design.toml"),
    )
    .unwrap();
    for name in ["", "new", "run", "check", "sweep", "optimize", "export", "info", "completions"] {
        let help = seldom(format!("{name} --help").trim()).out;
        assert!(
            help.lines().filter_map(|line| follow(line.trim(), folder.path())).count() > 0,
            "{name}"
        );
    }
}

#[test]
fn every_starter_runs_as_it_says_and_overwrites_nothing() {
    for kind in ["system", "petri", "network", "degradation"] {
        let folder = tempfile::tempdir().unwrap();
        let text = seldom(&format!("new {kind}")).out;
        follow(&format!("seldom new {kind} FILE"), folder.path());
        let advice = text.lines().find_map(|line| line.strip_prefix("# Try: ")).unwrap();
        assert!(!follow(advice, folder.path()).unwrap().contains("WARNING"));
    }
    let ran = seldom_on("mine.toml", "my work", "new petri {}");
    assert!(ran.status == Some(1) && ran.errors.contains("cannot create mine.toml"), "{ran:?}");
}

#[test]
fn completions_know_the_commands_and_the_methods() {
    for shell in ["bash", "zsh", "fish"] {
        assert_says(
            &seldom(&format!("completions {shell}")).out,
            &["sweep", "precision", "zero-variance"],
        );
    }
}
