//! Writes PNML that PIPE reads.

use seldom_core::Memory;
use seldom_expr::{Error, Expr, Node};
use seldom_input::xml::escape;

use crate::{CompiledNet, Firing, Net, Transition};

fn label(name: &str, value: &str) -> String {
    format!("<{name}><value>{}</value></{name}>", escape(value))
}

fn extension(parts: Vec<(&str, String)>) -> String {
    let inner: String =
        parts.iter().map(|(name, text)| format!("<{name}>{}</{name}>", escape(text))).collect();
    if inner.is_empty() {
        inner
    } else {
        format!(r#"<toolspecific tool="seldom" version="1">{inner}</toolspecific>"#)
    }
}

/// Places and transitions are laid out on a grid, since PIPE needs positions.
fn position(index: usize) -> String {
    format!(
        r#"<graphics><position x="{}" y="{}"/></graphics>"#,
        60 + 120 * (index % 10),
        60 + 100 * (index / 10)
    )
}

struct Writer<'n>(&'n CompiledNet);

impl Writer<'_> {
    fn in_pipe_syntax(&self, expr: &Expr) -> Result<String, Error> {
        Ok(self
            .0
            .formula(expr)?
            .to_expr(&|place| format!("#(P{place})"))
            .to_string()
            .replace('\'', ""))
    }

    fn in_own_syntax(&self, expr: &Expr) -> Result<String, Error> {
        Ok(self.0.formula(expr)?.to_expr(&|place| self.0.place_names()[place].clone()).to_string())
    }

    fn transition(&self, number: usize, transition: &Transition) -> Result<String, Error> {
        let mut extras = Vec::new();
        let (rate, priority) = match &transition.firing {
            Firing::Immediate { weight, priority } => {
                (weight.clone(), Some(self.0.values().count(priority)?))
            }
            Firing::Delay(law, memory) if transition.firing.rate().is_none() => {
                let mut numeric = law.clone();
                if let Node::Call(_, arguments) = &mut numeric.node {
                    arguments.iter_mut().try_for_each(|a| {
                        self.0.values().number(&a.value).map(|number| a.value = number.into())
                    })?;
                }
                extras.push(("delay", numeric.to_string()));
                extras.extend((*memory == Memory::Resume).then(|| ("memory", "resume".to_owned())));
                (crate::distribution(law, self.0.values())?.mean().recip().into(), None)
            }
            firing => (firing.rate().unwrap_or(1.into()), None),
        };
        extras.extend(
            transition
                .guard
                .as_ref()
                .map(|guard| self.in_own_syntax(guard))
                .transpose()?
                .map(|guard| ("guard", guard)),
        );
        extras.extend(transition.failure.map(|failure| ("failure", failure.to_string())));
        let labels = [
            ("name", transition.name.clone()),
            ("rate", self.in_pipe_syntax(&rate)?),
            ("timed", priority.is_none().to_string()),
            ("infiniteServer", false.to_string()),
            ("priority", priority.unwrap_or(1).to_string()),
        ];
        let (labels, position) = (
            labels.map(|(name, value)| label(name, &value)).concat(),
            position(self.0.place_names().len() + number),
        );
        let mut text = format!(
            "<transition id=\"T{number}\">{position}{labels}{}</transition>\n",
            extension(extras)
        );
        for (kind, arcs) in [
            ("in", &transition.inputs),
            ("out", &transition.outputs),
            ("inhibitor", &transition.inhibitors),
        ] {
            for (index, arc) in arcs.iter().enumerate() {
                let mut ends = [
                    format!("P{}", self.0.scope.place(&arc.place).map_err(Error::new)?),
                    format!("T{number}"),
                ];
                ends.rotate_left(usize::from(kind == "out"));
                let ([source, target], weight) = (
                    ends,
                    label(
                        "inscription",
                        &format!("Default,{}", self.in_pipe_syntax(&arc.multiplicity)?),
                    ),
                );
                let style = if kind == "inhibitor" { kind } else { "normal" };
                text += &format!(
                    "<arc id=\"T{number}.{kind}{index}\" source=\"{source}\" target=\"{target}\">{weight}<type value=\"{style}\"/></arc>\n"
                );
            }
        }
        Ok(text)
    }
}

impl Net {
    /// The net as PNML, with its parameters replaced by their values.
    /// Guards, general delays and `down` go into `<toolspecific>`, which other tools ignore.
    pub fn to_pnml(&self) -> Result<String, Error> {
        let net = self.flattened()?;
        let compiled = net.compile()?;
        let writer = Writer(&compiled);
        let mut text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml>\n<net id=\"net\" type=\"P/T net\">\n".to_owned();
        text += "<token id=\"Default\" enabled=\"true\" red=\"0\" green=\"0\" blue=\"0\"/>\n";
        for (number, (name, tokens)) in
            compiled.place_names().iter().zip(&compiled.initial).enumerate()
        {
            let labels = label("name", name)
                + &label("initialMarking", &format!("Default,{tokens}"))
                + &label("capacity", "0");
            text += &format!("<place id=\"P{number}\">{}{labels}</place>\n", position(number));
        }
        for (number, transition) in net.transitions.iter().enumerate() {
            text += &writer.transition(number, transition)?;
        }
        let down = net.down.as_ref().map(|down| writer.in_own_syntax(down)).transpose()?;
        Ok(text
            + &extension(down.map(|down| ("down", down)).into_iter().collect())
            + "\n</net>\n</pnml>\n")
    }
}
