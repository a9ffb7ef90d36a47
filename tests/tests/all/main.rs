//! One test program, since each would take its own time to link.

#[cfg(feature = "mpi")]
mod cluster;
mod command_line;
mod configs;
mod degradation;
mod edge_cases;
mod exact;
mod failure_modes;
mod formats;
mod general;
mod hidden_hazards;
mod hostile_input;
mod idle_settings;
mod importance_sampling;
mod layers;
mod manual;
mod networks;
mod optimize;
mod parts;
mod random_nets;
mod released;
mod reports;
mod splitting;
mod suites;
mod support;
mod sweeps;
mod systems;
mod timers;
