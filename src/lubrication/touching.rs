//! The gap that a film has if its bodies touch or overlap.
//!
//! A film's resistance grows without bound as it closes, so a vanishing gap would glue such bodies
//! together. They are instead treated as hard bodies in contact, which surface roughness holds apart.

/// Bodies touch if their gap is under this fraction of the smaller one's radius R.
pub const TOUCHING_GAP: f64 = 1e-6;
/// They are then treated as if they were moved apart to this fraction of R.
pub const CONTACT_GAP: f64 = 1e-3;

/// The least thickness of the film between bodies with a `gap`, if the smaller has this `radius`.
pub fn least_thickness(gap: f64, radius: f64) -> f64 {
    if gap < TOUCHING_GAP * radius { CONTACT_GAP * radius } else { gap }
}
