//! What the readers of other tools' files share: their expressions, servers and choice of net.

use seldom_expr::{Error, Expr, MAX_NESTING, Node as Syntax, Operator, unknown};
use seldom_input::xml::{self, Node};

use crate::Transition;

/// The one of `nets` that is `wanted`, or else the only one.
pub(super) fn pick<'d, 't>(
    nets: Vec<(&str, Node<'d, 't>)>,
    wanted: Option<&str>,
) -> Result<Node<'d, 't>, Error> {
    let names = nets.iter().map(|(name, _)| *name);
    match (wanted, &nets[..]) {
        (_, []) => Err(Error::new("the file holds no net")),
        (None, [(_, only)]) => Ok(*only),
        (None, _) => Err(Error::new(format!(
            "the file holds several nets; pick one with `--net`: {}",
            names.collect::<Vec<_>>().join(", ")
        ))),
        (Some(wanted), _) => nets
            .iter()
            .find(|(name, _)| *name == wanted)
            .map(|net| net.1)
            .ok_or_else(|| Error::new(unknown("net", wanted, names))),
    }
}

/// Parses an expression of GreatSPN or PIPE. Errors, now and later, point at `element`.
/// `place` gives the expression for the tokens (`#`) or the capacity (`cap`) of a place.
pub(super) fn expression(
    text: &str,
    element: Node<'_, '_>,
    place: &dyn Fn(&str, &str) -> Option<Expr>,
) -> Result<Expr, Error> {
    let located = |cause: &str| xml::error(element, format!("in `{}`: {cause}", text.trim()));
    let plain =
        cases(text).and_then(|text| translate(&text, place)).map_err(|cause| located(&cause))?;
    let mut expr = Expr::parse(&plain).map_err(|error| located(&error.message))?;
    expr.rewrite(&mut |part| {
        part.span = Some(element.range());
        match &mut part.node {
            Syntax::Call(function, _) => *function = function.to_lowercase(),
            Syntax::Name(name) if name == "True" || name == "False" => {
                part.node = Syntax::Number(f64::from(name == "True"))
            }
            _ => {}
        }
    });
    Ok(expr)
}

/// Writes `when c: a; ever b;` with `if`.
fn cases(text: &str) -> Result<String, String> {
    let starts_with = |clause: &'_ str, word: &str| {
        clause
            .trim_start()
            .strip_prefix(word)
            .filter(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
            .map(str::to_owned)
    };
    let clauses: Vec<&str> = text.split(';').filter(|clause| !clause.trim().is_empty()).collect();
    let Some((last, conditional)) = clauses.split_last() else {
        return Err("it is empty".to_owned());
    };
    let mut plain = starts_with(last, "ever").unwrap_or_else(|| (*last).to_owned());
    for clause in conditional.iter().rev().take(MAX_NESTING + 1) {
        let clause =
            starts_with(clause, "when").ok_or("expected `when condition: value; ever value`")?;
        let (condition, value) = clause.split_once(':').ok_or("`when` needs a `:`")?;
        plain = format!("if({condition}, {value}, {plain})");
    }
    Ok(plain)
}

fn translate(mut rest: &str, place: &dyn Fn(&str, &str) -> Option<Expr>) -> Result<String, String> {
    const SYMBOLS: [(&str, &str); 12] = [
        ("==", "=="),
        ("<=", "<="),
        (">=", ">="),
        ("!=", "!="),
        ("<>", "!="),
        ("=", "=="),
        ("&&", "&&"),
        ("||", "||"),
        ("&", "&&"),
        ("|", "||"),
        ("[", "("),
        ("]", ")"),
    ];
    let (mut plain, in_word) = (String::new(), |c: char| c.is_alphanumeric() || c == '_');
    while let Some(first) = rest.chars().next() {
        let kind = ["#", "cap"].into_iter().find(|&kind| {
            rest.strip_prefix(kind).is_some_and(|after| kind == "#" || after.starts_with('('))
        });
        if let Some(kind) = kind.filter(|_| first == '#' || !plain.ends_with(in_word)) {
            let after = &rest[kind.len()..];
            let (name, next) = match after.strip_prefix('(') {
                Some(inside) => inside.split_once(')').ok_or("a bracket is never closed")?,
                None => after.split_at(after.find(|c| !in_word(c)).unwrap_or(after.len())),
            };
            plain += &format!(
                " {} ",
                place(kind, name.trim()).ok_or_else(|| format!("unknown place `{name}`"))?
            );
            rest = next;
        } else if let Some((symbol, ours)) =
            SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol))
        {
            plain += ours;
            rest = &rest[symbol.len()..];
        } else {
            plain.push(first);
            rest = &rest[first.len_utf8()..];
        }
    }
    Ok(plain)
}

/// Multiplies a rate by how many times over the transition is enabled, up to `servers`.
pub(super) fn with_servers(rate: Expr, transition: &Transition, servers: Option<Expr>) -> Expr {
    if transition.inputs.is_empty() || servers == Some(1.into()) {
        return rate;
    }
    let times = transition.inputs.iter().map(|arc| match &arc.multiplicity {
        one if *one == 1.into() => Expr::name(&arc.place),
        multiplicity => Expr::call(
            "floor",
            [Expr::name(&arc.place).join(Operator::Divide, multiplicity.clone())],
        ),
    });
    rate.join(Operator::Multiply, Expr::call("min", times.chain(servers)))
}
