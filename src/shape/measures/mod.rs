//! What is measured on any solid: its surface in cells, its volume and its thickness.

pub mod cells;
pub mod inscribed;
