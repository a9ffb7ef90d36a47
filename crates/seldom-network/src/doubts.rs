//! Likely slips in a network that can be solved as it stands.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Topology;
use crate::spelling::{LookAlike, canonical, look_alikes};

/// Enough warnings of one kind to show the pattern, without burying the result.
const MOST_OF_A_KIND: usize = 5;

fn first_few(mut doubts: Vec<String>) -> Vec<String> {
    if doubts.len() > MOST_OF_A_KIND {
        let rest = doubts.split_off(MOST_OF_A_KIND).len();
        doubts[MOST_OF_A_KIND - 1] += &format!("; there are {rest} more like this");
    }
    doubts
}

impl Topology {
    /// Likely slips, beside the [`warnings`](Self::warnings) from reading.
    /// Some concern the terminals, so set those first.
    pub fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::from_iter(self.doubt_about_links());
        doubts.extend(first_few(self.names_alike()));
        doubts.extend(first_few(self.terminals_that_are_labels_too()));
        doubts.extend(self.doubt_about_commas());
        doubts
    }

    fn doubt_about_links(&self) -> Option<String> {
        let lacking = self.links.iter().filter(|(_, failure)| failure.is_none()).count();
        match (&self.link_failure, lacking) {
            (Some(_), 0) => Some(
                "the link failure has no effect, since every link has a value of its own"
                    .to_owned(),
            ),
            (None, 1..) if lacking < self.links.len() => {
                Some(format!("{lacking} link(s) have no failure probability, and so never fail"))
            }
            _ => None,
        }
    }

    fn names_alike(&self) -> Vec<String> {
        let ids: Vec<&str> = self.sites.iter().map(|site| site.id.as_str()).collect();
        let labels: Vec<&str> = self.sites.iter().filter_map(|s| s.label.as_deref()).collect();
        // Labels that never repeat serve as names. Others are captions, until one names a terminal.
        let are_names = labels.iter().collect::<FxHashSet<_>>().len() == labels.len();
        let terminals: FxHashSet<_> = self.terminals.iter().map(|t| canonical(&t.0)).collect();
        let matters = |pair: &LookAlike<'_>| {
            are_names || pair.names.iter().any(|name| terminals.contains(&canonical(name)))
        };
        let mut pairs = look_alikes(&ids);
        let of_ids: FxHashSet<_> = pairs.iter().map(|pair| pair.names).collect();
        let of_labels = look_alikes(&labels).into_iter().filter(matters);
        pairs.extend(of_labels.filter(|pair| !of_ids.contains(&pair.names)));
        pairs.iter().map(LookAlike::warning).collect()
    }

    fn terminals_that_are_labels_too(&self) -> Vec<String> {
        let mut labelled = FxHashMap::default();
        for site in &self.sites {
            let label = site.label.as_deref().map(canonical);
            if let Some(label) = label.filter(|label| *label != canonical(&site.id)) {
                labelled.entry(label).or_insert(&site.id);
            }
        }
        let doubt = |name: &str| {
            let chosen = self.sites[self.number(name)?].name();
            let other = labelled.get(&canonical(name))?;
            Some(format!(
                "the terminal `{name}` is taken as the id of node {chosen}, but is also the label \
                 of the node with the id `{other}`"
            ))
        };
        self.terminals.iter().filter_map(|(name, _)| doubt(name)).collect()
    }

    fn doubt_about_commas(&self) -> Option<String> {
        // Terminals with a position came from a file, which quotes each.
        let listed = self.terminals.iter().filter(|(_, span)| span.is_none());
        let names: Vec<&str> = listed.map(|(name, _)| name.as_str()).collect();
        self.splits_another_way(&names).then(|| {
            format!(
                "the terminals are taken as `{}`, but names with commas allow another reading",
                names.join("`, `")
            )
        })
    }
}
