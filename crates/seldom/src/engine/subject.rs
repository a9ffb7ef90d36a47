//! A model with its parameters evaluated, in the form that its engines share.

use std::rc::Rc;

use seldom_network::{Network, Topology};

use seldom_rare::degradation::Process;
use seldom_system::{BlockDiagram, System};

use super::nets::Nets;
use super::options::Options;
use crate::error::Failure;
use crate::model::Form;

pub(super) enum Subject<'m> {
    Net(Rc<Nets<'m>>),
    Blocks(&'m System, Rc<BlockDiagram>),
    Network(&'m Topology, Rc<Network>),
    Degradation(Rc<Process>),
}

impl<'m> Subject<'m> {
    pub fn new(form: Form<'m>, options: &'m Options) -> Result<Self, Failure> {
        Ok(match form {
            Form::Net(model) => Self::Net(Nets::new(model, options)?.into()),
            Form::Blocks(system) => Self::Blocks(system, system.block_diagram()?.into()),
            Form::Network(topology) => Self::Network(topology, topology.network()?.into()),
            Form::Degradation(description) => Self::Degradation(description.process()?.into()),
        })
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Net(_) => "a net",
            Self::Blocks(..) => "a block diagram",
            Self::Network(..) => "a network",
            Self::Degradation(_) => "a degradation process",
        }
    }

    /// Doubts that show only once the parameters are evaluated.
    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::Network(topology, network) => network_warnings(topology, network),
            Self::Net(_) | Self::Blocks(..) | Self::Degradation(_) => Vec::new(),
        }
    }
}

pub(crate) fn network_warnings(topology: &Topology, network: &Network) -> Vec<String> {
    let apart = "the terminals are not connected even when nothing fails";
    topology
        .doubts()
        .into_iter()
        .chain(network.is_disconnected().then(|| apart.to_owned()))
        .collect()
}
