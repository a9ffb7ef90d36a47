//! Recognises a file by its content, and reads it.

use std::sync::Arc;

use seldom_expr::Error;
use seldom_input::{Document, Source, xml};

use super::{Body, KINDS, Model, Objective, Written};

/// Titles and comments aside, every format shows itself within this many lines.
const TELLING_LINES: usize = 100;

/// How to read a model's file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The net to pick from a file that holds several.
    pub net: Option<String>,
    /// Whether to read a directed graph as if each link worked both ways.
    pub undirected: bool,
}

/// Reads a text, and takes out of the options those that it obeys.
type Reader = fn(&str, &mut ReadOptions) -> Result<Box<dyn Body>, Error>;

/// Another tool's format.
pub(crate) struct FileFormat {
    pub name: &'static str,
    pub evidence: fn(&Glimpse<'_>) -> Option<Evidence>,
    pub read: Reader,
}

/// How strongly a file suggests a format, from the weakest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Evidence {
    LastResort,
    Resemblance,
    Ending,
    Content,
    Declaration,
}

/// The start of a file.
pub(crate) struct Glimpse<'s> {
    name: String,
    /// Trimmed, and without blank lines and comments.
    pub lines: Vec<&'s str>,
    /// The name of the outermost element, if the file is XML.
    root: Option<String>,
}

impl Glimpse<'_> {
    pub fn has_ending(&self, ending: &str) -> bool {
        self.name.ends_with(ending)
    }

    pub fn has_root(&self, element: &str) -> Option<Evidence> {
        (self.root.as_deref() == Some(element)).then_some(Evidence::Declaration)
    }

    fn evidence_of_toml(&self) -> Option<Evidence> {
        let Some(first) = self.lines.first() else { return Some(Evidence::Declaration) };
        let is_assignment = first
            .split_once('=')
            .is_some_and(|(key, _)| key != "sep" && !key.contains([',', ';', '\t']));
        if is_assignment && first.starts_with("kind") {
            return Some(Evidence::Declaration);
        }
        (is_assignment || first.starts_with('[') || self.has_ending(".toml"))
            .then_some(Evidence::Resemblance)
    }
}

fn formats() -> impl Iterator<Item = &'static FileFormat> {
    KINDS.iter().flat_map(|kind| kind.formats)
}

/// The format of a file, or `None` for seldom's own.
fn recognise(source: &Source) -> Result<Option<&'static FileFormat>, Error> {
    let lines = source.text().lines().map(str::trim);
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#')).take(TELLING_LINES);
    let mut file =
        Glimpse { name: source.name().to_lowercase(), lines: lines.collect(), root: None };
    if file.lines.first().is_some_and(|first| first.starts_with('<')) {
        let text = xml::with_declaration_first(source.text());
        let document = xml::parse(&text)?;
        let root = document.root_element().tag_name().name();
        file.root = Some(root.to_owned());
        let declared =
            formats().find(|format| (format.evidence)(&file) == Some(Evidence::Declaration));
        let unknown = || {
            let known: Vec<&str> = formats().map(|format| format.name).collect();
            let message =
                format!("<{root}> is not the start of a known format: {}", known.join(", "));
            xml::error(document.root_element(), message)
        };
        return declared.map(Some).ok_or_else(unknown);
    }
    let likeliest = formats().max_by_key(|format| (format.evidence)(&file));
    Ok(likeliest.filter(|format| (format.evidence)(&file) > file.evidence_of_toml()))
}

impl Model {
    /// Reads a file, and leaves its measures as they are written.
    pub(crate) fn read(source: &Arc<Source>, options: &ReadOptions) -> Result<Self, Error> {
        if source.text().trim().is_empty() {
            return Err(Error::new("the file is empty"));
        }
        let holding = |body| Self {
            source: source.clone(),
            reading: options.clone(),
            body,
            name: None,
            measures: Vec::new(),
            objective: None,
            changes: Vec::new(),
        };
        let mut unused = options.clone();
        let model = match recognise(source)? {
            Some(format) => holding((format.read)(source.text(), &mut unused)?),
            None => from_toml(source.text(), holding)?,
        };
        let ReadOptions { net, undirected } = unused;
        if net.is_some() {
            return Err(Error::new(
                "`--net` picks a net from a GreatSPN or PNML file, and this is neither",
            ));
        }
        if undirected {
            return Err(Error::new(
                "`--undirected` is for edge lists, GML and GraphML, and this is none",
            ));
        }
        Ok(model)
    }
}

fn from_toml(text: &str, holding: impl Fn(Box<dyn Body>) -> Model) -> Result<Model, Error> {
    let document = Document::parse(text)?;
    let root = document.root()?;
    let names: Vec<&str> = KINDS.iter().map(|kind| kind.name).collect();
    let missing = || root.error(format!("`kind` is missing; it is one of: {}", names.join(", ")));
    let choices: Vec<_> = names.iter().copied().zip(KINDS).collect();
    let kind = root.get("kind").ok_or_else(missing)?.choice(&choices)?;
    let body = (kind.from_table)(root)?;
    Ok(Model {
        name: root.string("name")?.map(str::to_owned),
        objective: root.get("optimize").map(|table| Objective::read(table.table()?)).transpose()?,
        measures: root
            .items("measures")
            .into_iter()
            .map(Written::read)
            .collect::<Result<_, _>>()?,
        ..holding(body)
    })
}
