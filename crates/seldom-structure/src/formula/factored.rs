//! Cuts a formula into the largest pieces that each read one group of variables.

use rustc_hash::FxHashMap;
use seldom_expr::Formula;

use super::normal_form::{is_whole, normalized};

/// What a formula reads of one group.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Factor {
    /// The group's number.
    pub group: usize,
    /// The pieces of the formula that read it, and no other.
    pub atoms: Vec<Formula>,
}

/// A formula as a function of atoms, each of which reads one group.
///
/// Its methods take `classes` and `laws` in the order of its [`factors`](Self::factors), and that
/// order numbers the variables of its structure.
#[derive(Debug, Clone)]
pub struct Factored {
    /// Its variables are the positions in `atoms`.
    pub(super) outer: Formula,
    /// Each atom's factor, and its position there.
    pub(super) atoms: Vec<(usize, usize)>,
    factors: Vec<Factor>,
}

enum Piece {
    Local(usize, Formula),
    /// It is constant, or in terms of atoms.
    Outer(Formula),
}

struct Cutter<'g> {
    group_of: &'g dyn Fn(usize) -> usize,
    factored: Factored,
    factor_of: FxHashMap<usize, usize>,
    /// The numbers of each factor's atoms.
    numbers: Vec<Vec<usize>>,
}

impl Factored {
    /// Cuts up `formula`, given the group of each of its variables.
    pub fn new(formula: &Formula, group_of: &dyn Fn(usize) -> usize) -> Self {
        let factored =
            Self { outer: Formula::Constant(0.0), atoms: Vec::new(), factors: Vec::new() };
        let mut cutter =
            Cutter { group_of, factored, factor_of: FxHashMap::default(), numbers: Vec::new() };
        let whole = cutter.cut(&normalized(formula));
        Self { outer: cutter.outer(whole), ..cutter.factored }
    }

    /// The groups that the formula reads.
    pub fn factors(&self) -> &[Factor] {
        &self.factors
    }
}

impl Cutter<'_> {
    fn cut(&mut self, formula: &Formula) -> Piece {
        if let Formula::Variable(index) = formula {
            return Piece::Local((self.group_of)(*index), formula.clone());
        }
        let mut pieces: Vec<Piece> =
            formula.operands().iter().map(|operand| self.cut(operand)).collect();
        let mut groups = pieces.iter().filter_map(|piece| match piece {
            Piece::Local(group, _) => Some(Some(*group)),
            Piece::Outer(Formula::Constant(_)) => None,
            Piece::Outer(_) => Some(None),
        });
        if let Some(Some(group)) = groups.next()
            && groups.all(|other| other == Some(group))
        {
            return Piece::Local(group, formula.clone());
        }
        let may_regroup = match formula {
            Formula::Sum(_) => is_whole(formula, f64::MIN),
            other => matches!(other, Formula::All(_) | Formula::Any(_)),
        };
        if may_regroup {
            pieces = regrouped(formula, pieces);
        }
        Piece::Outer(
            formula.with_operands(pieces.into_iter().map(|piece| self.outer(piece)).collect()),
        )
    }

    fn outer(&mut self, piece: Piece) -> Formula {
        let (group, atom) = match piece {
            Piece::Outer(formula) => return formula,
            Piece::Local(group, atom) => (group, atom),
        };
        let Factored { atoms, factors, .. } = &mut self.factored;
        let factor = *self.factor_of.entry(group).or_insert_with(|| {
            factors.push(Factor { group, atoms: Vec::new() });
            self.numbers.push(Vec::new());
            factors.len() - 1
        });
        let own = &mut factors[factor].atoms;
        let position = own.iter().position(|known| *known == atom).unwrap_or_else(|| {
            self.numbers[factor].push(atoms.len());
            atoms.push((factor, own.len()));
            own.push(atom);
            own.len() - 1
        });
        Formula::Variable(self.numbers[factor][position])
    }
}

/// Joins the operands that read the same group, which then has fewer classes.
fn regrouped(operation: &Formula, pieces: Vec<Piece>) -> Vec<Piece> {
    let mut operands: FxHashMap<usize, Vec<Formula>> = FxHashMap::default();
    for piece in &pieces {
        if let Piece::Local(group, formula) = piece {
            operands.entry(*group).or_default().push(formula.clone());
        }
    }
    let joined = |piece| match piece {
        Piece::Local(group, _) => {
            Some(Piece::Local(group, operation.with_operands(operands.remove(&group)?)))
        }
        outer @ Piece::Outer(_) => Some(outer),
    };
    pieces.into_iter().filter_map(joined).collect()
}
