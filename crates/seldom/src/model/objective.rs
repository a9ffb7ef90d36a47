//! The `[optimize]` table of a model file.

use seldom_expr::{Error, Expr};
use seldom_input::Table;

use super::Written;

#[derive(Debug, Clone)]
pub(crate) struct Objective {
    pub measure: Written,
    pub maximize: bool,
    pub variables: Vec<(String, [Expr; 2])>,
    pub cost: Option<Expr>,
    pub budget: Option<Expr>,
    pub target: Option<Expr>,
}

impl Objective {
    pub fn read(table: Table<'_>) -> Result<Self, Error> {
        table.allow(&["minimize", "maximize", "variables", "cost", "budget", "target"])?;
        let ((Some(measure), None) | (None, Some(measure))) =
            (table.get("minimize"), table.get("maximize"))
        else {
            return Err(table.error("give one measure to `minimize` or to `maximize`"));
        };
        let cost = table.expr("cost")?;
        let budget = table.expr("budget")?;
        let target = table.expr("target")?;
        if usize::from(budget.is_some()) + usize::from(target.is_some())
            > usize::from(cost.is_some())
        {
            return Err(
                table.error("give a `budget` or a `target`, but not both, and only with a `cost`")
            );
        }
        let variable = |value: seldom_input::Value<'_>| match value.items()[..] {
            [least, most] => Ok((value.key().to_owned(), [least.expr()?, most.expr()?])),
            _ => Err(value.error("a variable's range is [least, greatest]")),
        };
        let variables = table
            .require("variables")?
            .table()?
            .values()
            .map(variable)
            .collect::<Result<_, _>>()?;
        let maximize = measure.key() == "maximize";
        let measure = Written::read(measure)?;
        Ok(Self { measure, maximize, variables, cost, budget, target })
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let limits = [&self.cost, &self.budget, &self.target].into_iter().flatten();
        self.variables.iter().flat_map(|(_, range)| range).chain(limits)
    }
}
