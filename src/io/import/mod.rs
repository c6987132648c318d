//! References from other programs: tables, JSON and bare 6×6 matrices.

mod entry;
mod json;
mod matrix;
mod table;

use std::path::Path;

use nalgebra::Matrix6;

use super::numpy::Array;
use super::text::Source;
use crate::error::{Error, Result, invalid, positive, require};
use crate::kernel::rigid::resized;
use crate::monitor::warn;
use crate::number::{rounded, short};
use crate::reference::Reference;
use crate::reference::checks::{
    check_definite, check_plausible, checked_difference, distance_of_wall,
};
use crate::shape::Shape;
use crate::warning::Warning;
pub use entry::MATRIX_COLUMNS;
use entry::{Entry, Numbers};

/// What a user says about a reference from another program.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Import {
    /// The viscosity of its numbers.
    pub viscosity: Option<f64>,
    /// Exchange ∥ and ⊥.
    pub swap_axes: bool,
    /// Its numbers are resistances, whatever they are called.
    pub resistance: bool,
}

/// A checked reference, at viscosity 1.
pub struct Imported {
    pub shape: Shape,
    pub reference: Reference,
    /// The largest relative difference from our own solver.
    pub difference: f64,
}

/// A grid matched to a reference that is farther from our own is noticeably worse for it.
const NOTABLE_DIFFERENCE: f64 = 1e-3;

impl Reference {
    /// Reads a reference for `shape` from a table, JSON or a 6×6 mobility matrix, and checks it
    /// against the built-in solver. A similar particle of another size is rescaled.
    pub fn load(path: impl AsRef<Path>, shape: &Shape) -> Result<Self> {
        Import::default().load(path, shape)
    }
}

fn entries(source: &Source) -> Result<Vec<Entry>> {
    if let Some(array) = &source.array {
        let numbers = Numbers::Matrix(Box::new(matrix::of_array(source, array)?));
        return Ok(vec![Entry::bare(source.name.clone(), &source.name, numbers)]);
    }
    if !source.is_json() {
        return table::entries(source);
    }
    // NumPy and Mathematica print a matrix that starts as JSON does.
    json::entries(source).or_else(|error| {
        let is_printed =
            !source.text.contains('"') && !source.name.to_lowercase().ends_with(".json");
        if is_printed { table::entries(source) } else { Err(error) }
    })
}

impl Import {
    /// [`Reference::load`] with these settings.
    pub fn load(&self, path: impl AsRef<Path>, shape: &Shape) -> Result<Reference> {
        Ok(self.for_shape(&Source::read(path.as_ref())?, shape)?.reference)
    }

    /// The same for a 6×6 matrix about the shape's origin.
    pub fn checked(&self, matrix: &[[f64; 6]; 6], shape: &Shape) -> Result<Reference> {
        let source = Source::of_array("the matrix", Array::new(6, matrix.concat()))?;
        Ok(self.for_shape(&source, shape)?.reference)
    }

    /// Every particle that the file describes.
    pub(crate) fn all(&self, source: &Source) -> Result<Vec<Imported>> {
        const MOST_PARTICLES: usize = 1000;
        let entries = entries(source)?;
        require!(
            entries.len() <= MOST_PARTICLES,
            "{} has over {MOST_PARTICLES} particles; name one",
            source.name
        );
        let import = |entry: &Entry| entry.shape().and_then(|shape| self.convert(entry, &shape));
        entries
            .iter()
            .map(|entry| import(entry).map_err(|error| error.within(&entry.place)))
            .collect()
    }

    pub(crate) fn for_shape(&self, source: &Source, shape: &Shape) -> Result<Imported> {
        let entries = entries(source)?;
        let mut fitting: Vec<(&Entry, f64)> =
            entries.iter().filter_map(|entry| Some((entry, entry.scale_to(shape)?))).collect();
        if fitting.iter().any(|fit| fit.1 == 1.0) {
            fitting.retain(|fit| fit.1 == 1.0);
        }
        let Some(&(entry, _)) = fitting.first() else {
            return Err(no_such_particle(source, &entries, shape));
        };
        let scaled =
            |entry: &Entry| self.scaled(entry, shape).map_err(|error| error.within(&entry.place));
        for (other, _) in &fitting[1..] {
            require!(
                scaled(other)?.mobility.errors_against(scaled(entry)?.mobility).largest() < 1e-9,
                "{} and {} give different values for this particle; keep one",
                entry.place,
                other.place
            );
        }
        self.convert(entry, shape).map_err(|error| error.within(&entry.place))
    }

    /// The 6×6 mobility of a body of any shape, at viscosity 1.
    pub(crate) fn matrix(&self, source: &Source) -> Result<[[f64; 6]; 6]> {
        let entries = entries(source)?;
        require!(
            entries.len() == 1,
            "{} must describe one body, not {}",
            source.name,
            entries.len()
        );
        let matrix = self.mobility(&entries[0]).map_err(|error| error.within(&entries[0].place))?;
        Ok(matrix.transpose().into())
    }

    fn mobility(&self, entry: &Entry) -> Result<Matrix6<f64>> {
        if let (Some(stated), Some(given)) = (entry.viscosity, self.viscosity) {
            require!(
                (stated / given - 1.0).abs() < 1e-12,
                "the file states a viscosity of {stated:?}, but ‹viscosity› is {given:?}; leave it out"
            );
        }
        let viscosity =
            positive("the viscosity", entry.viscosity.or(self.viscosity).unwrap_or(1.0))?;
        let resistance = entry.resistance || self.resistance;
        let mobility = match entry.numbers {
            Numbers::Matrix(ref matrix) => {
                check_definite(matrix)?;
                let inverse = || matrix.cholesky().map(|factor| factor.inverse());
                resistance.then(inverse).flatten().unwrap_or(**matrix)
            }
            Numbers::Coefficients(given) => {
                let mut reference =
                    Reference { centre_of_mobility: entry.centre, ..Reference::new(given, "") };
                reference.check()?;
                if resistance {
                    reference.mobility = given.map(f64::recip);
                }
                reference.matrix()
            }
        };
        Ok(mobility * viscosity)
    }

    /// The entry's reference at viscosity 1 and the size of `shape`.
    fn scaled(&self, entry: &Entry, shape: &Shape) -> Result<Reference> {
        let estimated_error = entry.estimated_error.filter(|&error| error >= 0.0);
        if !shape.has_tips() {
            let (name, has_axis) = (shape.kind().name(), shape.revolved().is_some());
            require!(
                has_axis || matches!(entry.numbers, Numbers::Matrix(_)),
                "four coefficients do not describe the shape `{name}`; give its 6×6 matrix"
            );
            require!(!self.swap_axes, "‹swap_axes› is for shapes with rings; leave it out");
            let reference = Reference {
                estimated_error,
                ..Reference::of_matrix(&self.mobility(entry)?, &entry.source)
            };
            return Ok(reference.resized(entry.scale_to(shape).unwrap_or(1.0)));
        }
        let mut reference = Reference::from_axial_matrix(&self.mobility(entry)?, &entry.source)?;
        let coupled = matches!(entry.numbers, Numbers::Matrix(_)) || entry.centre.is_some();
        if !coupled || shape.solid().inversion_centre().is_some() {
            reference.centre_of_mobility = None;
        }
        if self.swap_axes {
            reference.mobility = reference.mobility.swapped();
        }
        reference.estimated_error = estimated_error;
        let reference = reference.resized(entry.scale_to(shape).unwrap_or(1.0));
        reference.check()?;
        Ok(reference)
    }

    /// The entry's reference for `shape`, checked against our own.
    fn convert(&self, entry: &Entry, shape: &Shape) -> Result<Imported> {
        let matrix = resized(&self.mobility(entry)?, entry.scale_to(shape).unwrap_or(1.0));
        let ours = Reference::quietly_of(shape)?;
        let wall_distance = distance_of_wall(&matrix, &ours);
        let (reference, difference) = self.compared(entry, shape, &ours).map_err(|error| {
            wall_distance.map_or(error, |distance| {
                invalid!(
                    "this looks like the mobility of the {shape} at about {} from a wall, but a reference is \
                     for unbounded fluid; run the other solver without its wall, as `export` sets it up \
                     without ‹wall›",
                    rounded(distance, 2)
                )
            })
        })?;
        if difference > NOTABLE_DIFFERENCE {
            warn(Warning::ReferenceDiffers { shape: shape.to_string(), difference, wall_distance });
        }
        Ok(Imported { shape: shape.clone(), reference, difference })
    }

    /// The entry's reference, and how far it is from `ours`.
    fn compared(&self, entry: &Entry, shape: &Shape, ours: &Reference) -> Result<(Reference, f64)> {
        let mut reference = self.scaled(entry, shape)?;
        let difference = if reference.mobility_matrix.is_some() {
            checked_difference(&reference, ours, shape)?
        } else {
            reference.centre_of_mobility = reference.centre_of_mobility.or(ours.centre_of_mobility);
            check_plausible(&reference, ours, shape, self.swap_axes)?;
            reference.mobility.errors_against(ours.mobility).largest()
        };
        Ok((reference, difference))
    }
}

fn no_such_particle(source: &Source, entries: &[Entry], shape: &Shape) -> Error {
    let ratios = entries
        .iter()
        .filter_map(|entry| Some(entry.length? / entry.radius? / shape.aspect_ratio()));
    let twofold = ratios.into_iter().any(|ratio| (ratio.ln().abs() - 2_f64.ln()).abs() < 1e-6);
    let listed: Vec<String> = entries.iter().take(5).map(Entry::description).collect();
    if !shape.has_tips() {
        return invalid!(
            "{} has no {}, only: {}",
            source.name,
            shape.kind().name(),
            listed.join("; ")
        );
    }
    invalid!(
        "{} has no {} with L/R = {}, only: {}{}",
        source.name,
        shape.kind().name(),
        short(shape.aspect_ratio()),
        listed.join("; "),
        if twofold { ". Was a diameter given as a radius?" } else { "" }
    )
}
