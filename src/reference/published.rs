//! The mobilities of two rods that Broms, Sandberg and Tornberg computed from a boundary integral
//! equation (BIE). Their table is compiled into the program.

use super::Reference;
use crate::error::{Result, invalid};
use crate::shape::Shape;

const BIE: &str = include_str!("../../reference_coeffs/bie.csv");

/// The published mobility of the rod with the proportions of `shape`, scaled to its size.
pub fn bie(shape: &Shape) -> Result<Reference> {
    let mut rows = BIE.lines().filter(|line| line.starts_with("rod,")).filter_map(parse_row);
    let (rod, reference) = rows.find(|(rod, _)| rod.is_similar_to(shape)).ok_or_else(|| {
        invalid!(
            "‹reference› bie covers only rods with L/R = 4 or 20, not a {} with L/R = {}; leave \
             it out to use the built-in solver",
            shape.kind().name(),
            crate::number::short(shape.aspect_ratio())
        )
    })?;
    Ok(reference.resized(shape.radius() / rod.radius()))
}

/// Reads a rod's length and radius (columns 1, 2), coefficients (4 to 7), source (8) and error (9).
fn parse_row(line: &str) -> Option<(Shape, Reference)> {
    let cells: Vec<&str> = line.split(',').collect();
    let number = |column: usize| cells.get(column)?.parse().ok();
    let mobility = [number(4)?, number(5)?, number(6)?, number(7)?].into();
    let reference = Reference { estimated_error: number(9), ..Reference::new(mobility, cells[8]) };
    Some((Shape::rod(number(1)?, number(2)?).ok()?, reference))
}
