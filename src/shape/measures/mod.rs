//! Measurements that apply to any solid: its surface as cells and flat facets, its area, volume and
//! centroid, and the radius of its largest inscribed sphere.

pub mod cells;
pub mod inscribed;
