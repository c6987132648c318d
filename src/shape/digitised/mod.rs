//! From an outline as it was digitised to a clean profile.

pub mod smoothing;
pub mod tracing;
