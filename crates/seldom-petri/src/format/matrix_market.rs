//! A net's generator matrix, in Matrix Market form.

use seldom_core::Model;
use seldom_input::text::printable;

use crate::compile::CompiledNet;
use crate::explore::{ExploreError, Limits};

/// With more states, their markings would be most of the file.
const MOST_DESCRIBED: usize = 10_000;

impl CompiledNet {
    /// The generator, with the initial states and the markings as comments.
    pub fn to_matrix_market(&self, limits: &Limits) -> Result<String, ExploreError> {
        let graph = self.explore(limits)?;
        let count = graph.markings.len();
        let mut marking = self.initial_state();
        let mut text = "%%MatrixMarket matrix coordinate real general\n".to_owned();
        text.extend(
            graph
                .initial
                .iter()
                .map(|(state, probability)| format!("% initial {} {probability}\n", state + 1)),
        );
        for state in 0..if count <= MOST_DESCRIBED { count } else { 0 } {
            graph.markings.read(state, &mut marking);
            text += &format!("% state {} is {}\n", state + 1, printable(&self.describe(&marking)));
        }
        text += &format!("{count} {count} {}\n", graph.rates.nnz() + count);
        for (from, row) in graph.rates.outer_iterator().enumerate() {
            let entries = row
                .iter()
                .map(|(to, &rate)| (to, rate))
                .chain([(from, -row.data().iter().sum::<f64>())]);
            text.extend(entries.map(|(to, rate)| format!("{} {} {rate:e}\n", from + 1, to + 1)));
        }
        Ok(text)
    }
}
