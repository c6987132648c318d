//! Draws a three-dimensional scene of blobs, curves and surface facets in orthographic projection.
//!
//! The painter's algorithm hides what is behind: blobs and facets are sorted by depth, and drawn
//! from the back to the front. The fractions that blend colours affect only the look, and
//! `blobfit reproduce --only gallery` draws pictures on which to judge them.

use nalgebra::Matrix3;

use super::canvas::{Canvas, Pixel};
use super::colour::{BACKGROUND, Colour, INK, PALETTE, blend};
use crate::kernel::Vec3;
use crate::shape::measures::cells::Facet;

/// The direction towards the light, which is up, to the left and in front.
const LIGHT: Vec3 = Vec3::new(-0.36, 0.48, 0.8);
/// Each facet is enlarged by this many pixels, so that no seam shows between neighbours.
const FACET_OVERLAP: f64 = 0.45;
const BLOB_COLOUR: Colour = PALETTE[0];
const SURFACE_COLOUR: Colour = PALETTE[1];

/// Things to draw, in the particle's coordinates.
#[derive(Clone, Default)]
pub struct Scene {
    pub blobs: Vec<Vec3>,
    pub blob_radius: f64,
    /// Polylines on the particle's surface.
    pub curves: Vec<Vec<Vec3>>,
    /// The particle's surface. In a scene with blobs, only the far side is drawn, behind the blobs.
    pub facets: Vec<Facet>,
}

/// A scene that is rotated so that x points right, y up, and z towards the viewer.
pub struct Projection {
    scene: Scene,
    /// `low` and `high` are opposite corners of a box that holds the scene with a margin.
    pub low: Vec3,
    pub high: Vec3,
    pixels_per_unit: f64,
}

/// A part of a scene that can hide other parts.
enum Opaque<'a> {
    Blob(&'a Vec3),
    Facet(&'a Facet),
}

impl Scene {
    /// Returns the low and the high corner of the scene's bounding box.
    pub fn bounding_box(&self) -> [Vec3; 2] {
        let blob_corners =
            |blob: &Vec3| [self.blob_radius, -self.blob_radius].map(|r| blob.add_scalar(r));
        let points = self.blobs.iter().flat_map(blob_corners);
        let points = points.chain(self.curves.iter().flatten().copied());
        let points = points.chain(self.facets.iter().flat_map(|facet| facet.corners));
        let empty = [f64::MAX, f64::MIN].map(Vec3::repeat);
        points.fold(empty, |[low, high], point| [low.inf(&point), high.sup(&point)])
    }
}

impl Projection {
    /// Rotates a scene, and scales it to be as large as fits in `max_size`.
    pub fn new(mut scene: Scene, rotation: Matrix3<f64>, max_size: Pixel) -> Self {
        let corners = scene.facets.iter_mut().flat_map(|facet| &mut facet.corners);
        for point in corners.chain(&mut scene.blobs).chain(scene.curves.iter_mut().flatten()) {
            *point = rotation * *point;
        }
        let [low, high] = scene.bounding_box();
        let margin = 0.04 * (high - low).xy().max();
        let (low, high) = (low.add_scalar(-margin), high.add_scalar(margin));
        let pixels_per_unit = (max_size[0] / (high.x - low.x)).min(max_size[1] / (high.y - low.y));
        Self { scene, low, high, pixels_per_unit }
    }

    pub fn size(&self) -> Pixel {
        ((self.high - self.low).xy() * self.pixels_per_unit).into()
    }

    /// Projects a point into a picture whose top left corner is given.
    fn pixel(&self, [left, top]: Pixel, point: &Vec3) -> Pixel {
        let scale = self.pixels_per_unit;
        [left + (point.x - self.low.x) * scale, top + (self.high.y - point.y) * scale]
    }

    /// Returns a point's depth, from 0 at the front to 1 at the back. Deeper things are drawn paler.
    fn depth(&self, point: &Vec3) -> f64 {
        (self.high.z - point.z) / (self.high.z - self.low.z)
    }

    /// Draws the curves, blended into the background by the fraction `paleness`.
    pub fn draw_curves(&self, canvas: &mut Canvas, top_left: Pixel, width: f64, paleness: f64) {
        let colour = blend(SURFACE_COLOUR, BACKGROUND, paleness);
        for curve in &self.scene.curves {
            canvas.line(curve.iter().map(|point| self.pixel(top_left, point)), width, colour);
        }
    }

    /// Draws the blobs and the facets, from the back to the front.
    pub fn draw_solids(&self, canvas: &mut Canvas, top_left: Pixel) {
        let Scene { blobs, facets, blob_radius, .. } = &self.scene;
        let shown = facets.iter().filter(|facet| (facet.normal().z > 0.0) == blobs.is_empty());
        let mut parts: Vec<_> =
            shown.map(|facet| (facet.centre().z, Opaque::Facet(facet))).collect();
        // A blob pokes through the surface, so it is sorted as if nearer, to be drawn whole.
        parts.extend(blobs.iter().map(|blob| (blob.z + 1.5 * blob_radius, Opaque::Blob(blob))));
        parts.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, part) in parts {
            match part {
                Opaque::Blob(blob) => self.draw_blob(canvas, top_left, blob),
                Opaque::Facet(facet) => self.draw_facet(canvas, top_left, facet),
            }
        }
    }

    /// Draws a facet, shaded by the angle between its visible side and the light.
    fn draw_facet(&self, canvas: &mut Canvas, top_left: Pixel, facet: &Facet) {
        let (centre, normal) = (facet.centre(), facet.normal().normalize());
        let lighting = (1.0 + normal.dot(&LIGHT) * normal.z.signum()) / 2.0;
        let [dark, bright] = [INK, BACKGROUND].map(|tint| blend(SURFACE_COLOUR, tint, 0.45));
        let far_side_paleness = if normal.z > 0.0 { 0.0 } else { 0.45 };
        let paleness = far_side_paleness + 0.25 * self.depth(&centre);
        let colour = blend(blend(dark, bright, lighting * lighting), BACKGROUND, paleness);
        let corners = facet.corners.map(|corner| {
            let outward = (corner - centre).xy().try_normalize(0.0).unwrap_or_default().push(0.0);
            self.pixel(top_left, &(corner + outward * (FACET_OVERLAP / self.pixels_per_unit)))
        });
        canvas.polygon(corners.into(), colour);
    }

    /// Draws a blob as a stack of discs that shrink and brighten towards the light, so that it looks
    /// round. A scene with many blobs gets fewer discs for each.
    fn draw_blob(&self, canvas: &mut Canvas, top_left: Pixel, blob: &Vec3) {
        let radius = (self.scene.blob_radius * self.pixels_per_unit).max(0.7);
        let layers = if self.scene.blobs.len() > 1000 { 2 } else { 7 };
        let base = blend(BLOB_COLOUR, BACKGROUND, 0.55 * self.depth(blob));
        let [x, y] = self.pixel(top_left, blob);
        canvas.disc([x, y], radius, blend(base, INK, 0.35));
        for layer in 0..layers {
            let lighting = f64::from(layer) / f64::from(layers);
            let (shift, colour) =
                (0.3 * radius * lighting, blend(base, BACKGROUND, 0.6 * lighting));
            canvas.disc([x - shift, y - shift], radius * (0.93 - 0.85 * lighting), colour);
        }
    }
}
