//! A slip on the surface of one shape, which has been checked and can be evaluated anywhere.

use rayon::prelude::*;

use super::points::point_count;
use super::samples::Samples;
use super::surface::SurfaceSlip;
use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::number::{largest, rounded, rounded_point};
use crate::shape::Shape;
use crate::shape::measures::cells::{Facet, facets};

/// The surface is cut into about this many facets, to integrate the slip and to look for bare patches.
const FACETS: f64 = 2000.0;
/// No point of the surface may be farther from a sample than this fraction of the body's half
/// thickness. On a sphere that takes about 50 samples.
const MAX_HOLE: f64 = 0.4;
/// A net flux over this fraction of `∫ |slip| dS` is refused. A smaller one is put down to the
/// interpolation between the samples, and is removed evenly.
const MAX_FLUX: f64 = 5e-3;

enum Source {
    /// The modes B1 and B2, and the heights of the body's lowest and highest points.
    Squirmer {
        modes: [f64; 2],
        ends: [f64; 2],
    },
    Samples(Samples),
}

pub struct SlipField {
    shape: Shape,
    source: Source,
    /// The mean of the given slip's normal component, which is subtracted everywhere.
    mean_outflow: f64,
    /// The root mean square of the slip over the surface, and its largest value.
    pub rms: f64,
    pub max: f64,
}

impl SlipField {
    /// Refuses a slip that is zero or has a net flux, and samples that are off the surface or too sparse.
    pub fn new(shape: &Shape, slip: &SurfaceSlip) -> Result<Self> {
        let facets = facets(shape.solid(), (shape.area() / FACETS).sqrt());
        let points = Vec::from_iter(facets.iter().map(Facet::centre));
        let normals: Vec<Vec3> =
            points.par_iter().map(|point| shape.solid().normal(point)).collect();
        let source = match slip {
            &SurfaceSlip::Squirmer(modes) => {
                require!(
                    modes.iter().all(|mode| mode.abs() <= 1e30),
                    "the modes of ‹squirmer› must be finite, and at most 1e30"
                );
                Source::Squirmer { modes, ends: shape.ends_along_z() }
            }
            SurfaceSlip::Samples(rows) => {
                let samples = Samples::new(shape, rows)?;
                check_coverage(shape, &samples, &points, &normals)?;
                Source::Samples(samples)
            }
        };
        let field = Self { shape: shape.clone(), source, mean_outflow: 0.0, rms: 0.0, max: 0.0 };
        let slips = field.slips(&points);
        let integral = |value: &dyn Fn(usize) -> f64| -> f64 {
            facets.iter().enumerate().map(|(k, facet)| value(k) * facet.area()).sum()
        };
        let (area, flux) = (integral(&|_| 1.0), integral(&|k| slips[k].dot(&normals[k])));
        let rms = (integral(&|k| slips[k].norm_squared()) / area).sqrt();
        require!(
            rms >= 1e-30,
            "the slip is zero everywhere, so the particle is passive; use its grid as it is"
        );
        require!(
            flux.abs() <= MAX_FLUX * integral(&|k| slips[k].norm()),
            "the slip has a net flux of {} out of the particle, which an incompressible fluid cannot supply; \
             subtract {} times the outward normal from it",
            rounded(flux, 3),
            rounded(flux / area, 3)
        );
        Ok(Self {
            mean_outflow: flux / area,
            rms,
            max: largest(slips.iter().map(Vec3::norm)),
            ..field
        })
    }

    pub fn is_sampled(&self) -> bool {
        matches!(self.source, Source::Samples(_))
    }

    /// The slip at some `points` on the surface, with three rows for each. Samples add two columns, which
    /// are the slips that each random half of them gives.
    pub fn columns(&self, points: &[Vec3]) -> Matrix {
        let at = |point: &Vec3| {
            let normal = self.shape.solid().normal(point);
            match &self.source {
                &Source::Squirmer { modes: [first, second], ends: [low, high] } => {
                    let zeta = (2.0 * point.z - low - high) / (high - low);
                    nalgebra::Matrix3::from_columns(
                        &[(normal * normal.z - Vec3::z()) * (first + second * zeta); 3],
                    )
                }
                Source::Samples(samples) => {
                    samples.at(point, &normal)
                        - normal * Vec3::repeat(self.mean_outflow).transpose()
                }
            }
        };
        let values: Vec<_> = points.par_iter().map(at).collect();
        let columns = if self.is_sampled() { 3 } else { 1 };
        Matrix::from_fn(3 * points.len(), columns, |row, column| values[row / 3][(row % 3, column)])
    }

    /// The slip at some `points` on the surface.
    pub fn slips(&self, points: &[Vec3]) -> Vec<Vec3> {
        let columns = self.columns(points);
        columns.as_slice().chunks(3).take(points.len()).map(Vec3::from_column_slice).collect()
    }
}

/// Refuses `samples` that leave any of some `points` of the surface bare, and names the barest.
fn check_coverage(
    shape: &Shape,
    samples: &Samples,
    points: &[Vec3],
    normals: &[Vec3],
) -> Result<()> {
    // Our own points must always pass, even on a plate that is thinner than their spacing.
    let allowed =
        (MAX_HOLE * shape.half_thickness()).max(4.0 * (shape.area() / point_count(shape)).sqrt());
    let distances = points
        .par_iter()
        .zip(normals)
        .map(|(point, normal)| (samples.distance_from(point, normal), point));
    match distances.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|barest| barest.0 > allowed) {
        None => Ok(()),
        Some((_, &point)) => Err(invalid!(
            "the samples of the slip are too sparse: none is within {} of the surface's point {}; cover the whole \
             surface, with zeros where it does not slip",
            rounded(allowed, 2),
            rounded_point(point.map(|x| (x / allowed * 1e3).round() * allowed / 1e3).into(), 3)
        )),
    }
}
