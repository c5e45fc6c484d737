//! `dpi check`: its formats, and a project's policy.

mod allows;
mod baselines;
mod configuration;
mod formats;
mod input;
mod paths;
mod shapes;
mod stores;
