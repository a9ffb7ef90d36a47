//! Lists of names with commas between them, and perhaps within them.

use rustc_hash::FxHashSet;

use crate::Topology;
use crate::spelling::canonical;

/// A graph's ids and labels, in the form in which pieces of a list are compared with them.
struct Names {
    known: FxHashSet<String>,
    form: fn(&str) -> String,
    most_pieces: usize,
}

impl Names {
    fn new(topology: &Topology, form: fn(&str) -> String) -> Self {
        let known = topology.names().map(form).collect();
        let most_pieces = topology.names().map(|name| name.split(',').count()).max().unwrap_or(1);
        Self { known, form, most_pieces }
    }

    fn has(&self, pieces: &[&str]) -> bool {
        self.known.contains(&(self.form)(pieces.join(",").trim()))
    }

    /// Where a name that begins at the piece `start` can end, nearest first.
    fn ends(&self, pieces: &[&str], start: usize) -> impl Iterator<Item = usize> {
        let last = pieces.len().min(start + self.most_pieces);
        (start + 1..=last).filter(move |&end| self.has(&pieces[start..end]))
    }

    /// For each piece, the number of ways to read the list from there on.
    fn readings(&self, pieces: &[&str]) -> Vec<usize> {
        let mut counts = vec![1; pieces.len() + 1];
        for start in (0..pieces.len()).rev() {
            counts[start] =
                self.ends(pieces, start).map(|end| counts[end]).fold(0, usize::saturating_add);
        }
        counts
    }
}

/// Terminals are trimmed, so the blanks that stood around a list's commas are no longer known.
fn without_blanks_at_commas(name: &str) -> String {
    canonical(name).split(',').map(str::trim).collect::<Vec<_>>().join(",")
}

impl Topology {
    /// Splits a comma-separated list for [`set_terminals`](Self::set_terminals), keeping together
    /// the ids and labels that have commas of their own, such as `(0, 0)` or `Portland, OR`.
    ///
    /// The result is exactly `list.split(',')` if those pieces all name nodes, or if no way of
    /// joining them does. Of several ways, it is the one whose first names are the shortest, and
    /// [`doubts`](Self::doubts) then says that there is another.
    pub fn split_names(&self, list: &str) -> Vec<String> {
        let pieces: Vec<&str> = list.split(',').collect();
        let names = Names::new(self, |name| canonical(name).into_owned());
        let readings = names.readings(&pieces);
        let mut split = Vec::new();
        let mut start = 0;
        while start < pieces.len() {
            let Some(end) = names.ends(&pieces, start).find(|&end| readings[end] > 0) else {
                return pieces.into_iter().map(str::to_owned).collect();
            };
            split.push(pieces[start..end].join(","));
            start = end;
        }
        split
    }

    /// Whether these names, written as one list, could be split into two or more other names.
    pub(crate) fn splits_another_way(&self, terminals: &[&str]) -> bool {
        if terminals.len() < 2 || !self.names().any(|name| name.contains(',')) {
            return false;
        }
        let pieces: Vec<&str> = terminals.iter().flat_map(|name| name.split(',')).collect();
        let names = Names::new(self, without_blanks_at_commas);
        names.readings(&pieces)[0] > 1 + usize::from(names.has(&pieces))
    }
}
