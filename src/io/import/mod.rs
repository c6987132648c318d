//! Imports a reference, which is a particle's true mobility, from another program's output.
//!
//! A file (a table, JSON or a bare 6×6 matrix) is parsed into entries, one for each particle. An
//! entry is inverted if it holds resistances, multiplied by its viscosity to give the mobility at
//! viscosity 1, and rescaled to the size of the shape that is asked for. The result is compared
//! with our own solver's, which catches mistakes such as a wrong viscosity, swapped axes or a wall.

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
use crate::linalg::{dynamic, worst_load_error};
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

/// The settings for reading a reference from another program.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Import {
    /// The viscosity at which the file's numbers were computed, if the file does not state it.
    pub viscosity: Option<f64>,
    /// Whether to exchange the coefficients parallel (∥) and perpendicular (⊥) to the axis.
    pub swap_axes: bool,
    /// Whether the file's numbers are resistances, whatever the file calls them.
    pub resistance: bool,
}

/// A particle and its checked reference, at viscosity 1.
pub struct Imported {
    pub shape: Shape,
    pub reference: Reference,
    /// The largest relative difference from our own solver.
    pub difference: f64,
}

/// An imported reference gets a warning if its relative difference from our own is larger, since a
/// grid matched to it would be noticeably worse. A lower value also warns of coarser but usable
/// references; `blobfit import` prints the difference.
const NOTABLE_DIFFERENCE: f64 = 1e-3;
/// The most particles that are imported at once. Each costs a run of our own solver.
const MAX_PARTICLES: usize = 1000;

impl Reference {
    /// Reads a reference for `shape` from a table, JSON or a 6×6 mobility matrix, and checks it
    /// against the built-in solver. A similar particle of another size is rescaled.
    pub fn load(path: impl AsRef<Path>, shape: &Shape) -> Result<Self> {
        Import::default().load(path, shape)
    }
}

/// Parses a NumPy array, JSON or text into one entry for each particle.
fn entries(source: &Source) -> Result<Vec<Entry>> {
    if let Some(array) = &source.array {
        return Ok(vec![Entry::bare(source, Numbers::matrix(matrix::of_array(source, array)?))]);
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
    /// Reads a reference as [`Reference::load`] does, with these settings.
    pub fn load(&self, path: impl AsRef<Path>, shape: &Shape) -> Result<Reference> {
        Ok(self.for_shape(&Source::read(path.as_ref())?, shape)?.reference)
    }

    /// Makes a reference from a 6×6 matrix about the shape's origin, and checks it against the
    /// built-in solver.
    pub fn checked(&self, matrix: &[[f64; 6]; 6], shape: &Shape) -> Result<Reference> {
        let source = Source::of_array("the matrix", Array::new(6, matrix.concat()))?;
        Ok(self.for_shape(&source, shape)?.reference)
    }

    /// Imports every particle that the file describes.
    pub(crate) fn all(&self, source: &Source) -> Result<Vec<Imported>> {
        let (entries, name) = (entries(source)?, &source.name);
        require!(
            entries.len() <= MAX_PARTICLES,
            "{name} has over {MAX_PARTICLES} particles; name one"
        );
        let import =
            |entry: &Entry| entry.shape().and_then(|shape| self.import_entry(entry, &shape));
        entries.iter().map(|entry| entry.locate(import(entry))).collect()
    }

    /// Imports the entry that is similar to `shape`, preferring one of the same size. Several such
    /// entries must agree.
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
        let scaled = |entry: &Entry| {
            entry.locate(self.scaled(entry, shape).map(|found| dynamic(&found.matrix())))
        };
        for (other, _) in &fitting[1..] {
            require!(
                worst_load_error(&scaled(other)?, &scaled(entry)?) < 1e-9,
                "{} and {} give different values for this particle; keep one",
                entry.location,
                other.location
            );
        }
        entry.locate(self.import_entry(entry, shape))
    }

    /// Reads the 6×6 mobility of one body at viscosity 1, row by row. The body's shape is unknown,
    /// so nothing is compared with our own solver.
    pub(crate) fn matrix(&self, source: &Source) -> Result<[[f64; 6]; 6]> {
        let entries = entries(source)?;
        let [entry] = &entries[..] else {
            return Err(invalid!("{} must describe one body, not {}", source.name, entries.len()));
        };
        Ok(entry.locate(self.mobility(entry))?.transpose().into())
    }

    /// Returns an entry's 6×6 mobility at viscosity 1, for the size that the entry has.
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
                // That check has shown that the factorisation succeeds.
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

    /// Returns an entry's reference at viscosity 1 and at the size of `shape`.
    fn scaled(&self, entry: &Entry, shape: &Shape) -> Result<Reference> {
        let estimated_error = entry.estimated_error.filter(|&error| error >= 0.0);
        let scale = entry.scale_to(shape).unwrap_or(1.0);
        let is_matrix = matches!(entry.numbers, Numbers::Matrix(_));
        // A body of revolution with tips on its axis, such as a rod, keeps four coefficients: translation
        // and rotation, along and across that axis. Any other shape keeps the whole matrix.
        if !shape.has_tips() {
            let (name, has_axis) = (shape.kind().name(), shape.revolved().is_some());
            require!(
                has_axis || is_matrix,
                "four coefficients do not describe the shape `{name}`; give its 6×6 matrix"
            );
            require!(!self.swap_axes, "‹swap_axes› is for shapes with rings; leave it out");
            let reference = Reference::of_matrix(&self.mobility(entry)?, &entry.source);
            return Ok(Reference { estimated_error, ..reference }.resized(scale));
        }
        let mut reference = Reference::from_axial_matrix(&self.mobility(entry)?, &entry.source)?;
        let states_centre = is_matrix || entry.centre.is_some();
        if !states_centre || shape.solid().has_equal_ends() == Some(true) {
            reference.centre_of_mobility = None;
        }
        if self.swap_axes {
            reference.mobility = reference.mobility.swapped();
        }
        reference.estimated_error = estimated_error;
        let reference = reference.resized(scale);
        reference.check()?;
        Ok(reference)
    }

    /// Imports an entry for `shape`. An entry that is far from our own solver's result is refused,
    /// and a wall is named as the cause if one would explain the difference.
    fn import_entry(&self, entry: &Entry, shape: &Shape) -> Result<Imported> {
        let matrix = resized(&self.mobility(entry)?, entry.scale_to(shape).unwrap_or(1.0));
        let builtin = Reference::of_without_warning(shape)?;
        let wall_distance = distance_of_wall(&matrix, &builtin);
        let (reference, difference) = self.compared(entry, shape, &builtin).map_err(|error| {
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

    /// Returns an entry's reference, and its largest relative difference from the `builtin`
    /// solver's.
    fn compared(
        &self,
        entry: &Entry,
        shape: &Shape,
        builtin: &Reference,
    ) -> Result<(Reference, f64)> {
        let mut reference = self.scaled(entry, shape)?;
        let difference = if reference.mobility_matrix.is_some() {
            checked_difference(&reference, builtin, shape)?
        } else {
            reference.centre_of_mobility =
                reference.centre_of_mobility.or(builtin.centre_of_mobility);
            check_plausible(&reference, builtin, shape, self.swap_axes)?;
            reference.mobility.errors_against(builtin.mobility).largest()
        };
        Ok((reference, difference))
    }
}

/// Returns the error for a file that has no entry for `shape`, which lists the file's first five entries.
fn no_such_particle(source: &Source, entries: &[Entry], shape: &Shape) -> Error {
    let (file, kind) = (&source.name, shape.kind().name());
    let listed = entries.iter().take(5).map(Entry::description).collect::<Vec<_>>().join("; ");
    // Only bodies of revolution with tips on their axis are told apart by their aspect ratio L/R.
    if !shape.has_tips() {
        return invalid!("{file} has no {kind}, only: {listed}");
    }
    let wanted = shape.aspect_ratio();
    let mut ratios =
        entries.iter().filter_map(|entry| Some(entry.length? / entry.radius? / wanted));
    let is_twofold = ratios.any(|ratio| (ratio.ln().abs() - 2_f64.ln()).abs() < 1e-6);
    let hint = if is_twofold { ". Was a diameter given as a radius?" } else { "" };
    invalid!("{file} has no {kind} with L/R = {}, only: {listed}{hint}", short(wanted))
}
