//! A compiled function, and its probability.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::builder::{Builder, Gate, Node};
use crate::chance::{Chances, Pair, add_scaled, swapped_if};
use crate::diagram::{Edge, Leaf, Nodes, TERMINALS, construct};
use crate::limits::{Error, Limits};
use crate::modules::Modular;

/// What a level of a diagram tests.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Input {
    Variable(usize),
    /// At 1 when the module differs from what it is with all its variables at 0.
    Module(usize),
}

#[derive(Debug, Clone)]
pub(crate) struct Module {
    pub inputs: Vec<Input>,
    pub nodes: Nodes<Edge>,
    /// Only the top's may be negated.
    pub root: Edge,
}

/// A function of independent variables, as a decision diagram for each of its modules.
///
/// Its methods take `laws`: at each variable's number, the chance of each of its values. They panic if
/// a variable that the function reads has no law.
#[derive(Debug, Clone)]
pub struct Structure {
    /// Each after those that it reads. The last is the top.
    pub(crate) modules: Vec<Module>,
}

impl Builder {
    /// Finds the modules of `top`, and builds their diagrams.
    pub fn compile(&self, top: Gate, limits: &Limits) -> Result<Structure, Error> {
        let modular = Modular::new(self.nodes.clone(), top);
        let mut leaves = vec![Leaf::Constant(Edge::FALSE); modular.nodes.len()];
        let mut inputs = FxHashMap::default();
        let mut numbers = FxHashSet::default();
        for (index, node) in modular.nodes.iter().enumerate() {
            let Node::Variable { number, values } = *node else { continue };
            if !numbers.insert(number) {
                return Err(Error::Invalid(format!(
                    "variable {number} is used with different numbers of values"
                )));
            }
            leaves[index] = Leaf::Input { values, is_negated: false };
            inputs.insert(index, Input::Variable(number));
        }
        let mut modules = Vec::new();
        for (position, &gate) in modular.roots.iter().enumerate() {
            if (limits.interrupted)() {
                return Err(Error::Interrupted);
            }
            let built = construct(&modular, gate, &leaves, limits)?;
            let is_negated = built.root.is_negated();
            leaves[gate] = match built.root.is_constant() {
                true => Leaf::Constant(built.root),
                false => Leaf::Input { values: 2, is_negated },
            };
            inputs.insert(gate, Input::Module(position));
            let is_top = position + 1 == modular.roots.len();
            modules.push(Module {
                inputs: built.inputs.iter().map(|leaf| inputs[leaf]).collect(),
                nodes: built.nodes,
                root: built.root.negated_if(is_negated && !is_top),
            });
        }
        Ok(Structure { modules })
    }
}

/// The laws of the variables, and those that follow for the modules.
pub(crate) struct Laws<'l, Law> {
    variables: &'l [Law],
    pub modules: Vec<Pair>,
}

impl<Law: AsRef<[f64]>> Laws<'_, Law> {
    #[inline]
    pub fn of(&self, input: Input) -> &[f64] {
        match input {
            Input::Variable(number) => self.variables[number].as_ref(),
            Input::Module(position) => &self.modules[position],
        }
    }
}

#[inline]
pub(crate) fn along(values: &[Pair], edge: Edge) -> Pair {
    swapped_if(edge.is_negated(), values[edge.node()])
}

impl Module {
    /// Finds the chances of each node.
    pub fn evaluate(&self, laws: &Laws<'_, impl AsRef<[f64]>>, values: &mut Vec<Pair>) {
        values.clear();
        values.resize(TERMINALS, [1.0, 0.0]);
        for node in TERMINALS..self.nodes.len() {
            let law = laws.of(self.inputs[self.nodes.level(node)]);
            let mut sum = [0.0; 2];
            for (value, &child) in self.nodes.children(node).iter().enumerate() {
                add_scaled(&mut sum, law[value], along(values, child));
            }
            values.push(sum);
        }
    }
}

impl Structure {
    /// The chances that the function is true and that it is false.
    pub fn chances(&self, laws: &[impl AsRef<[f64]>]) -> Chances {
        self.laws(laws).modules[self.modules.len() - 1].into()
    }

    /// The function's value, if no variable can change it.
    pub fn as_constant(&self) -> Option<bool> {
        let root = self.modules[self.modules.len() - 1].root;
        root.is_constant().then_some(root == Edge::TRUE)
    }

    pub(crate) fn laws<'l, Law: AsRef<[f64]>>(&self, variables: &'l [Law]) -> Laws<'l, Law> {
        let mut laws = Laws { variables, modules: Vec::with_capacity(self.modules.len()) };
        let mut values = Vec::new();
        for module in &self.modules {
            module.evaluate(&laws, &mut values);
            laws.modules.push(along(&values, module.root));
        }
        laws
    }

    /// How deep an operation on one diagram recurses.
    pub(crate) fn depth(&self) -> usize {
        self.modules.iter().map(|module| module.inputs.len()).max().unwrap_or(0)
    }
}
