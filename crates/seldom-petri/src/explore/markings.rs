//! Markings packed into as few bits as their places have needed so far.

use crate::compile::Marking;

/// Enough work to outweigh handing it to another thread.
const MARKINGS_PER_TASK: usize = 4096;

/// The tangible markings of a net, numbered in order of discovery.
#[derive(Debug, Clone)]
pub struct Markings {
    fields: Vec<Field>,
    /// Words in one marking.
    stride: usize,
    words: Vec<u64>,
}

#[derive(Debug, Clone, Copy)]
struct Field {
    word: u32,
    shift: u32,
    mask: u32,
}

impl Markings {
    /// An empty list with room for up to `most[place]` tokens.
    pub(super) fn new(most: &[u32]) -> Self {
        let mut word = 0;
        let mut used = 0;
        let place = |&tokens: &u32| {
            let bits = tokens.max(1).ilog2() + 1;
            if used + bits > u64::BITS {
                word += 1;
                used = 0;
            }
            used += bits;
            Field { word, shift: used - bits, mask: u32::MAX >> (u32::BITS - bits) }
        };
        let fields = most.iter().map(place).collect();
        Self { fields, stride: word as usize + 1, words: Vec::new() }
    }

    /// The same markings, with room for `marking` too.
    pub(super) fn widened(&self, marking: &[u32]) -> Self {
        let most: Vec<u32> =
            self.fields.iter().zip(marking).map(|(f, &tokens)| f.mask.max(tokens)).collect();
        let mut wider = Self::new(&most);
        let mut packed = Vec::new();
        self.for_each(|_, marking| _ = wider.pack(marking, &mut packed));
        wider.words = packed;
        wider
    }

    /// The number of markings.
    pub fn len(&self) -> usize {
        self.words.len() / self.stride
    }

    /// Whether there are none, which cannot be after a successful exploration.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// A copy of some of the markings, numbered from zero.
    pub(super) fn section(&self, range: std::ops::Range<usize>) -> Self {
        let words = self.words[range.start * self.stride..range.end * self.stride].to_vec();
        Self { fields: self.fields.clone(), stride: self.stride, words }
    }

    pub(super) fn stride(&self) -> usize {
        self.stride
    }

    #[inline]
    pub(super) fn packed(&self, index: usize) -> &[u64] {
        &self.words[index * self.stride..][..self.stride]
    }

    pub(super) fn push(&mut self, packed: &[u64]) {
        self.words.extend_from_slice(packed);
    }

    /// Appends the packed form to `out`, and tells whether every place fitted.
    #[inline]
    pub(super) fn pack(&self, marking: &[u32], out: &mut Vec<u64>) -> bool {
        let mut word = 0;
        let mut excess = 0;
        for (index, (field, &tokens)) in self.fields.iter().zip(marking).enumerate() {
            if field.shift == 0 && index > 0 {
                out.push(std::mem::take(&mut word));
            }
            word |= u64::from(tokens) << field.shift;
            excess |= tokens & !field.mask;
        }
        out.push(word);
        excess == 0
    }

    /// Writes the marking with this number into `marking`.
    ///
    /// # Panics
    /// If there is no such marking.
    #[inline]
    pub fn read(&self, index: usize, marking: &mut Marking) {
        let words = self.packed(index);
        marking.clear();
        marking.extend(
            self.fields.iter().map(|f| (words[f.word as usize] >> f.shift) as u32 & f.mask),
        );
    }

    /// Visits each marking with its number.
    pub fn for_each(&self, mut visit: impl FnMut(usize, &Marking)) {
        let mut marking = Marking::new();
        for index in 0..self.len() {
            self.read(index, &mut marking);
            visit(index, &marking);
        }
    }

    /// `function` of each marking, computed in parallel.
    pub fn map<T: Send>(&self, function: impl Fn(&Marking) -> T + Sync) -> Vec<T> {
        use rayon::prelude::*;
        let indices = (0..self.len()).into_par_iter().with_min_len(MARKINGS_PER_TASK);
        indices
            .map_init(Marking::new, |marking, index| {
                self.read(index, marking);
                function(marking)
            })
            .collect()
    }

    /// The most tokens that each place ever holds.
    pub fn bounds(&self) -> Vec<u32> {
        let mut bounds = vec![0; self.fields.len()];
        self.for_each(|_, marking| {
            bounds.iter_mut().zip(marking).for_each(|(b, &t)| *b = t.max(*b))
        });
        bounds
    }
}
