//! The words with which a user asks for a shape again, for advice in a message.

use super::{Shape, ShapeKind};
use crate::number::exact;

impl Shape {
    /// The shape's name and its parameters. A file that it came from is not recorded, and is called FILE.
    pub(crate) fn request(&self) -> String {
        let given = self.definition();
        let one = |name: &str, value: Option<f64>| Some(format!("--{name} {}", exact(value?)));
        let three = |name: &str, values: Option<[f64; 3]>| {
            Some(format!("--{name} {}", values?.map(exact).join(",")))
        };
        let file = |name: &str| Some(format!("--{name} FILE"));
        let radius = one("radius", given.tube_radius.or(Some(given.radius)));
        let parameters = match given.kind {
            ShapeKind::Sphere => vec![radius],
            ShapeKind::Ellipsoid => vec![three("semi-axes", given.semi_axes)],
            ShapeKind::Box => vec![three("sides", given.sides)],
            ShapeKind::Torus | ShapeKind::Helix => vec![
                one("ring-radius", given.ring_radius),
                one("pitch", given.pitch),
                one("turns", given.turns),
                radius,
            ],
            ShapeKind::Tube => vec![file("points"), radius],
            ShapeKind::Profile | ShapeKind::Beads | ShapeKind::Mesh => {
                vec![file(given.kind.name())]
            }
            _ => vec![one("length", given.length), radius],
        };
        format!(
            "{} {}",
            given.kind.name(),
            Vec::from_iter(parameters.into_iter().flatten()).join(" ")
        )
    }
}
