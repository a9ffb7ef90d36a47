//! The self-contained page.

use super::table::html_text;
use super::{Headline, Output, Table};
use crate::engine::Status;

/// The page can load nothing and run nothing, whatever a model's names hold.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

fn each(tag: &str, texts: impl IntoIterator<Item = String>) -> String {
    texts.into_iter().map(|text| format!("<{tag}>{}</{tag}>\n", html_text(&text))).collect()
}

/// A heading and what stands under it, if anything does.
fn section(heading: &str, body: &str) -> String {
    if body.is_empty() {
        String::new()
    } else {
        format!(
            "<section id=\"{}\">\n<h2>{heading}</h2>\n{body}</section>\n",
            heading.to_lowercase()
        )
    }
}

fn card(Headline { label, value, details }: Headline) -> String {
    format!(
        "<div>{}{}{}</div>\n",
        each("span", [label]),
        each("strong", [value]),
        each("span", details)
    )
}

pub(super) fn page(output: &(impl Output + ?Sized), command: &str) -> String {
    let title = html_text(output.title());
    let verdict = output.verdict();
    let cautions = [output.errors(), output.warnings()].concat();
    let (class, hint) = match (output.status(), cautions.is_empty()) {
        (Status::Done, true) => ("done", ""),
        (Status::Done | Status::Doubtful, false) => ("doubtful", " Read the warnings."),
        (Status::Doubtful, true) => ("doubtful", ""),
        (Status::Failed, _) => ("failed", ""),
    };
    let figures: String = output
        .to_svg()
        .iter()
        .map(|(title, svg)| {
            format!("<figure role=\"img\" aria-label=\"{}\">{svg}</figure>\n", html_text(title))
        })
        .collect();
    let remarks = output.remarks().into_iter().map(|(heading, sentences)| {
        format!("{}<ul>\n{}</ul>\n", each("h3", [heading]), each("li", sentences))
    });
    let made_by =
        format!("Made by seldom {} with the seed {}.", env!("CARGO_PKG_VERSION"), output.seed());
    let sections = [
        section("Warnings", &each("p", cautions)),
        section("Plots", &figures),
        section("Results", &output.tables().iter().map(Table::to_html).collect::<String>()),
        section("Method", &remarks.collect::<String>()),
        section("Parameters", &output.inputs().map_or(String::new(), |table| table.to_html())),
        section("Reproduction", &(each("p", [made_by]) + &each("pre", [command.to_owned()]))),
    ];
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
         <p id=\"verdict\" class=\"{class}\">{sentence}{hint}</p>\n<div id=\"headlines\">\n{cards}</div>\n\
         {introduction}{sections}</body>\n</html>\n",
        style = include_str!("page.css"),
        sentence = html_text(&verdict.sentence),
        cards = verdict.headlines.into_iter().map(card).collect::<String>(),
        introduction = each("p", output.introduction().map(str::to_owned)),
        sections = sections.concat(),
    )
}
