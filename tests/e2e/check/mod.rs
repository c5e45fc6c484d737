//! `dpi check`: its formats, and a project's policy.

mod allows;
mod baselines;
mod configuration;
mod formats;
mod paths;
mod stores;
