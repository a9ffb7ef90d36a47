//! Formulas compiled for the inner loops of simulation and exploration.

use crate::{Affine, Comparison, Formula, Function};

/// A compiled formula over whole-number variables.
#[derive(Debug, Clone)]
pub struct Program(Shape);

/// Most rates and guards have one of the short shapes, which need no stack.
#[derive(Debug, Clone)]
enum Shape {
    Constant(f64),
    Scaled(f64, usize),
    Affine(Affine),
    Quotient(Box<[Affine; 2]>),
    Test(Test),
    AnyTest(Box<[Test]>),
    Code { steps: Box<[Step]>, depth: usize },
}

#[derive(Debug, Clone)]
struct Test {
    left: Affine,
    comparison: Comparison,
    right: f64,
}

/// An instruction of a machine with one accumulator and a stack of waiting left operands.
#[derive(Debug, Clone)]
enum Step {
    Load(Affine),
    Test(Test),
    Push,
    Add,
    Multiply,
    Unary(Function),
    Binary(Function),
    /// Takes this many arguments from the stack.
    Connected(usize),
    Compare(Comparison),
    JumpIf(bool, usize),
    Jump(usize),
}

/// A stack this deep needs no allocation, and is cheap to clear for each evaluation.
const INLINE_DEPTH: usize = 8;

impl Program {
    pub(crate) fn new(formula: &Formula) -> Self {
        Self(short_shape(formula).unwrap_or_else(|| {
            let mut steps = Vec::new();
            let depth = emit(formula, &mut steps);
            Shape::Code { steps: steps.into(), depth }
        }))
    }

    /// The value for the given variables.
    ///
    /// # Panics
    /// If the formula reads a variable beyond the end of `variables`.
    #[inline(always)]
    pub fn evaluate(&self, variables: &[u32]) -> f64 {
        match &self.0 {
            Shape::Constant(value) => *value,
            Shape::Scaled(factor, index) => factor * f64::from(variables[*index]),
            _ => self.evaluate_long(variables),
        }
    }

    /// Whether the value is other than zero.
    #[inline]
    pub fn holds(&self, variables: &[u32]) -> bool {
        self.evaluate(variables) != 0.0
    }

    #[inline(never)]
    fn evaluate_long(&self, variables: &[u32]) -> f64 {
        match &self.0 {
            Shape::Test(test) => test.holds(variables).into(),
            Shape::Affine(affine) => affine.evaluate(variables),
            Shape::Quotient(parts) => parts[0].evaluate(variables) / parts[1].evaluate(variables),
            Shape::AnyTest(tests) => tests.iter().any(|test| test.holds(variables)).into(),
            Shape::Code { steps, depth } if *depth <= INLINE_DEPTH => {
                run(steps, variables, &mut [0.0; INLINE_DEPTH])
            }
            Shape::Code { steps, depth } => run(steps, variables, &mut vec![0.0; *depth]),
            Shape::Constant(value) => *value,
            Shape::Scaled(factor, index) => factor * f64::from(variables[*index]),
        }
    }
}

impl Test {
    fn new(formula: &Formula) -> Option<Self> {
        let Formula::Compare(comparison, sides) = formula else { return None };
        let left = sides[0].as_affine()?;
        let right = sides[1].as_constant()?;
        Some(Self { left, comparison: *comparison, right })
    }

    #[inline]
    fn holds(&self, variables: &[u32]) -> bool {
        self.comparison.holds(self.left.evaluate(variables), self.right)
    }
}

fn short_shape(formula: &Formula) -> Option<Shape> {
    match (formula, formula.operands()) {
        (Formula::Compare(..), _) => Test::new(formula).map(Shape::Test),
        (Formula::Any(_), parts) => {
            parts.iter().map(Test::new).collect::<Option<_>>().map(Shape::AnyTest)
        }
        (Formula::Apply(Function::Divide, _), [over, under]) => {
            Some(Shape::Quotient(Box::new([over.as_affine()?, under.as_affine()?])))
        }
        _ => formula.as_affine().map(|affine| match affine.terms[..] {
            [] => Shape::Constant(affine.constant),
            [(index, factor)] if affine.constant == 0.0 => Shape::Scaled(factor, index),
            _ => Shape::Affine(affine),
        }),
    }
}

/// Appends the code for `formula` and returns the stack depth that it needs.
fn emit(formula: &Formula, steps: &mut Vec<Step>) -> usize {
    if let Some(leaf) =
        formula.as_affine().map(Step::Load).or_else(|| Test::new(formula).map(Step::Test))
    {
        steps.push(leaf);
        return 0;
    }
    let parts = formula.operands();
    let combine = match formula {
        Formula::All(_) | Formula::Any(_) => {
            return emit_until(matches!(formula, Formula::Any(_)), parts, steps);
        }
        Formula::If(parts) => return emit_choice(parts, steps),
        Formula::Apply(Function::Connected, _) => return emit_connected(parts, steps),
        Formula::Apply(function, _) if parts.len() == 1 => {
            let depth = emit(&parts[0], steps);
            steps.push(Step::Unary(*function));
            return depth;
        }
        Formula::Apply(function, _) => Step::Binary(*function),
        Formula::Compare(comparison, _) => Step::Compare(*comparison),
        Formula::Product(_) => Step::Multiply,
        Formula::Sum(_) => Step::Add,
        Formula::Constant(_) | Formula::Variable(_) => unreachable!("a leaf is emitted above"),
    };
    let mut depth = parts.first().map_or(0, |first| emit(first, steps));
    for part in parts.iter().skip(1) {
        steps.push(Step::Push);
        depth = depth.max(1 + emit(part, steps));
        steps.push(combine.clone());
    }
    depth
}

fn emit_connected(arguments: &[Formula], steps: &mut Vec<Step>) -> usize {
    let mut depth = arguments.len();
    for (waiting, argument) in arguments.iter().enumerate() {
        depth = depth.max(waiting + emit(argument, steps));
        steps.push(Step::Push);
    }
    steps.push(Step::Connected(arguments.len()));
    depth
}

/// Evaluates `parts` until the truth of one is `decisive`.
fn emit_until(decisive: bool, parts: &[Formula], steps: &mut Vec<Step>) -> usize {
    let mut depth = 0;
    let mut exits = Vec::new();
    for part in parts {
        depth = depth.max(emit(part, steps));
        exits.push(steps.len());
        steps.push(Step::Jump(0));
    }
    for exit in exits {
        steps[exit] = Step::JumpIf(decisive, steps.len());
    }
    depth
}

fn emit_choice([condition, then, otherwise]: &[Formula; 3], steps: &mut Vec<Step>) -> usize {
    let mut depth = emit(condition, steps);
    let branch = steps.len();
    steps.push(Step::Jump(0));
    depth = depth.max(emit(then, steps));
    let skip = steps.len();
    steps.push(Step::Jump(0));
    steps[branch] = Step::JumpIf(false, steps.len());
    depth = depth.max(emit(otherwise, steps));
    steps[skip] = Step::Jump(steps.len());
    depth
}

fn run(steps: &[Step], variables: &[u32], stack: &mut [f64]) -> f64 {
    let mut value = 0.0;
    let mut next = 0;
    let mut top = 0;
    while let Some(step) = steps.get(next) {
        next += 1;
        let mut pop = || {
            top -= 1;
            stack[top]
        };
        match step {
            Step::Load(affine) => value = affine.evaluate(variables),
            Step::Test(test) => value = test.holds(variables).into(),
            Step::Add => value += pop(),
            Step::Multiply => value *= pop(),
            Step::Unary(function) => value = function.apply(value, value),
            Step::Binary(function) => value = function.apply(pop(), value),
            Step::Compare(comparison) => value = comparison.holds(pop(), value).into(),
            Step::JumpIf(truth, target) if (value != 0.0) == *truth => next = *target,
            Step::JumpIf(..) => {}
            Step::Jump(target) => next = *target,
            Step::Connected(count) => {
                top -= count;
                value = crate::graph::connected(&stack[top..][..*count]);
            }
            Step::Push => {
                stack[top] = value;
                top += 1;
            }
        }
    }
    value
}
