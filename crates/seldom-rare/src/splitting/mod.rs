//! Splitting: the model's own dynamics, with promising paths copied.

mod fixed_effort;
mod restart;

pub(crate) use fixed_effort::FixedEffort;
pub(crate) use restart::{Restart, Thresholds};
use seldom_core::Model;
use seldom_core::internal::Path;

/// A stack of paths that wait to be followed, each some number of times. Identical copies share an
/// entry, and slots keep their storage, so memory stays small and nothing is allocated per copy.
pub(crate) struct Pending<'q, M: Model, Tag> {
    slots: Vec<(Path<'q, M>, u64, Tag)>,
    length: usize,
}

impl<M: Model, Tag> Default for Pending<'_, M, Tag> {
    fn default() -> Self {
        Self { slots: Vec::new(), length: 0 }
    }
}

impl<'q, M: Model, Tag: Copy> Pending<'q, M, Tag> {
    #[inline]
    pub fn push(&mut self, path: &Path<'q, M>, copies: u64, tag: Tag) {
        if copies == 0 {
            return;
        }
        match self.slots.get_mut(self.length) {
            Some(slot) => {
                slot.0.clone_from(path);
                slot.1 = copies;
                slot.2 = tag;
            }
            None => self.slots.push((path.clone(), copies, tag)),
        }
        self.length += 1;
    }

    /// Copies the top path into `path`, and takes one of its copies.
    #[inline]
    pub fn take_one(&mut self, path: &mut Path<'q, M>) -> Option<Tag> {
        let (top, copies, tag) = self.slots[..self.length].last_mut()?;
        path.clone_from(top);
        *copies -= 1;
        self.length -= usize::from(*copies == 0);
        Some(*tag)
    }

    pub fn len(&self) -> usize {
        self.length
    }
}
