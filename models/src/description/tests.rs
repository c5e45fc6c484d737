//! What descriptions resolve to, and what is said of bad ones.
