//! Writes PNML that PIPE 5 reads.

use seldom_core::{Event, Memory, Model, Timing};
use seldom_expr::{Error, Expr, Formula, Node};
use seldom_input::xml::escape;

use super::arithmetic::in_pipe_syntax;
use super::extension::Additions;
use crate::compile::CompiledNet;
use crate::format::foreign::Cautions;
use crate::net::{Firing, Net, Transition};

const GUARD: &str = "PIPE has no guards, so it gets a different net; seldom reads them back";
const DELAY: &str = "PIPE has no general delays, so it gets exponential ones of the same mean; seldom reads them back";
const FORMULA: &str = "PIPE's arithmetic cannot say a rate or weight, so it gets a constant in its \
    place; seldom reads it back";
const INHIBITOR: &str =
    "PIPE 5 takes the weight of an inhibitor arc for 1, so it gets a different net";
const EMPTY_INPUT: &str = "an input arc's weight can change; should it be 0 while the place is \
    empty, the transition fires in seldom and not in PIPE";

impl Net {
    /// The net as PNML, with its parameters replaced by their values.
    /// Guards, general delays and `down` go into `<toolspecific>`, which other tools ignore.
    pub fn to_pnml(&self) -> Result<String, Error> {
        Ok(self.to_pnml_with_warnings()?.0)
    }

    /// Like [`to_pnml`](Self::to_pnml), and says where PIPE would read another net.
    pub fn to_pnml_with_warnings(&self) -> Result<(String, Vec<String>), Error> {
        let net = self.flattened()?;
        let compiled = net.compile()?;
        let mut writer = Writer {
            net: &compiled,
            additions: Additions::default(),
            cautions: Cautions::default(),
        };
        if let Some(down) = &net.down {
            writer.additions.add_to_net("down", &writer.in_own_syntax(&compiled.formula(down)?));
        }
        let mut text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml>\n".to_owned();
        text += "<net id=\"net\" type=\"P/T net\">\n";
        text += "<token id=\"Default\" enabled=\"true\" red=\"0\" green=\"0\" blue=\"0\"/>\n";
        text.extend((0..net.places.len()).map(|place| writer.place(place)));
        for (event, transition) in net.transitions.iter().enumerate() {
            text += &writer.transition(event, transition)?;
        }
        text.extend((0..net.transitions.len()).map(|event| writer.arcs(event)));
        text += &writer.additions.into_xml();
        Ok((text + "</net>\n</pnml>\n", writer.cautions.into_warnings()))
    }
}

fn label(name: &str, value: &str) -> String {
    format!("<{name}><value>{}</value></{name}>", escape(value))
}

/// A name and a position on a grid, which PIPE needs.
fn heading(name: &str, index: usize) -> String {
    let x = 60 + 120 * (index % 10);
    let y = 60 + 100 * (index / 10);
    format!(
        "<graphics><position x=\"{x}\" y=\"{y}\"/></graphics>\
         <name><value>{}</value><graphics><offset x=\"0\" y=\"0\"/></graphics></name>",
        escape(name)
    )
}

type Entries = Vec<(&'static str, String)>;

struct Writer<'n> {
    net: &'n CompiledNet,
    additions: Additions,
    cautions: Cautions,
}

impl Writer<'_> {
    fn in_own_syntax(&self, formula: &Formula) -> String {
        formula.to_expr(&|place| self.net.place_names()[place].clone()).to_string()
    }

    /// `formula` for PIPE; or failing that 1, with the truth added to `entries` under `key`.
    fn value(
        &mut self,
        event: Event,
        formula: &Formula,
        key: &'static str,
        entries: &mut Entries,
    ) -> String {
        in_pipe_syntax(formula).unwrap_or_else(|| {
            self.cautions.add(&self.net.event_name(event), FORMULA);
            entries.push((key, self.in_own_syntax(formula)));
            "1".to_owned()
        })
    }

    fn place(&self, place: usize) -> String {
        let heading = heading(&self.net.place_names()[place], place);
        let tokens = label("initialMarking", &format!("Default,{}", self.net.initial[place]));
        format!("<place id=\"P{place}\">{heading}{tokens}{}</place>\n", label("capacity", "0"))
    }

    /// A law with its parameters evaluated.
    fn numeric(&self, law: &Expr) -> Result<String, Error> {
        let mut numeric = law.clone();
        if let Node::Call(_, arguments) = &mut numeric.node {
            for argument in arguments {
                argument.value = self.net.values().number(&argument.value)?.into();
            }
        }
        Ok(numeric.to_string())
    }

    fn transition(&mut self, event: Event, transition: &Transition) -> Result<String, Error> {
        let shape = &self.net.shapes[event];
        let timing = self.net.timing(event);
        let mut entries = Entries::new();
        let mut rate = shape.rate.clone();
        if let (Timing::Delay(law, memory), Firing::Delay(written, _)) =
            (timing, &transition.firing)
        {
            self.cautions.add(&shape.name, DELAY);
            entries.push(("delay", self.numeric(written)?));
            entries.extend((memory == Memory::Resume).then(|| ("memory", "resume".to_owned())));
            rate = Formula::Constant(law.mean().recip());
        }
        if shape.guard != Formula::Constant(1.0) {
            self.cautions.add(&shape.name, GUARD);
            entries.push(("guard", self.in_own_syntax(&shape.guard)));
        }
        entries.extend(transition.failure.map(|failure| ("failure", failure.to_string())));
        let priority =
            if let Timing::Immediate { priority } = timing { Some(priority) } else { None };
        let labels = [
            label("rate", &self.value(event, &rate, "rate", &mut entries)),
            label("timed", &priority.is_none().to_string()),
            label("infiniteServer", "false"),
            label("priority", &priority.unwrap_or(1).to_string()),
        ];
        self.additions.add(&format!("T{event}"), &entries);
        let heading = heading(&shape.name, self.net.initial.len() + event);
        Ok(format!("<transition id=\"T{event}\">{heading}{}</transition>\n", labels.concat()))
    }

    fn arcs(&mut self, event: Event) -> String {
        let shape = &self.net.shapes[event];
        if shape.inhibitors.iter().any(|(_, weight)| *weight != Formula::Constant(1.0)) {
            self.cautions.add(&shape.name, INHIBITOR);
        }
        if shape.inputs.iter().any(|(_, weight)| weight.as_constant().is_none()) {
            self.cautions.add(&shape.name, EMPTY_INPUT);
        }
        let mut text = String::new();
        let kinds =
            [("in", &shape.inputs), ("out", &shape.outputs), ("inhibitor", &shape.inhibitors)];
        for (kind, arcs) in kinds {
            let style = if kind == "inhibitor" { kind } else { "normal" };
            let does_something =
                |arc: &&(usize, Formula)| kind == "inhibitor" || arc.1 != Formula::Constant(0.0);
            for (index, (place, weight)) in arcs.iter().filter(does_something).enumerate() {
                let id = format!("T{event}.{kind}{index}");
                let mut ends = [format!("P{place}"), format!("T{event}")];
                ends.rotate_left(usize::from(kind == "out"));
                let [source, target] = ends;
                let mut entries = Entries::new();
                let weight = self.value(event, weight, "weight", &mut entries);
                self.additions.add(&id, &entries);
                text += &format!(
                    "<arc id=\"{id}\" source=\"{source}\" target=\"{target}\">{}<type value=\"{style}\"/></arc>\n",
                    label("inscription", &format!("Default,{weight}"))
                );
            }
        }
        text
    }
}
