//! Blobs, curves and a surface, seen from one direction.

use nalgebra::Matrix3;

use super::canvas::{Canvas, Pixel};
use super::colour::{INK, PAPER, SERIES, blend};
use crate::kernel::Vec3;
use crate::shape::measures::cells::Facet;

/// Towards the light: up, to the left and in front.
const LIGHT: Vec3 = Vec3::new(-0.36, 0.48, 0.8);
/// Facets overlap by this many pixels, so that no seam shows.
const BLEED: f64 = 0.45;

#[derive(Clone, Default)]
pub struct Scene {
    pub blobs: Vec<Vec3>,
    pub blob_radius: f64,
    pub curves: Vec<Vec<Vec3>>,
    /// With blobs, only their far side is drawn.
    pub facets: Vec<Facet>,
}

/// A scene with z towards the viewer.
pub struct View {
    scene: Scene,
    pub low: Vec3,
    pub high: Vec3,
    /// Pixels per unit length.
    zoom: f64,
}

impl Scene {
    /// The corners of a box that holds it.
    pub fn extent(&self) -> [Vec3; 2] {
        let corners = self.blobs.iter().flat_map(|blob| {
            [blob.add_scalar(self.blob_radius), blob.add_scalar(-self.blob_radius)]
        });
        let all = corners
            .chain(self.curves.iter().flatten().copied())
            .chain(self.facets.iter().flat_map(|facet| facet.corners));
        all.fold([f64::MAX, f64::MIN].map(Vec3::repeat), |[low, high], point| {
            [low.inf(&point), high.sup(&point)]
        })
    }
}

impl View {
    /// As large as fits in `room`.
    pub fn new(mut scene: Scene, turn: Matrix3<f64>, room: Pixel) -> Self {
        let corners = scene.facets.iter_mut().flat_map(|facet| &mut facet.corners);
        corners
            .chain(&mut scene.blobs)
            .chain(scene.curves.iter_mut().flatten())
            .for_each(|point| *point = turn * *point);
        let [low, high] = scene.extent();
        let margin = 0.04 * (high - low).xy().max();
        let (low, high) = (low.add_scalar(-margin), high.add_scalar(margin));
        Self {
            scene,
            low,
            high,
            zoom: (room[0] / (high.x - low.x)).min(room[1] / (high.y - low.y)),
        }
    }

    pub fn size(&self) -> Pixel {
        ((self.high - self.low).xy() * self.zoom).into()
    }

    fn pixel(&self, corner: Pixel, point: &Vec3) -> Pixel {
        [
            corner[0] + (point.x - self.low.x) * self.zoom,
            corner[1] + (self.high.y - point.y) * self.zoom,
        ]
    }

    /// Distant things fade.
    fn haze(&self, point: &Vec3) -> f64 {
        (self.high.z - point.z) / (self.high.z - self.low.z)
    }

    pub fn draw_curves(&self, canvas: &mut Canvas, corner: Pixel, width: f64, paleness: f64) {
        for curve in &self.scene.curves {
            canvas.line(
                curve.iter().map(|point| self.pixel(corner, point)),
                width,
                blend(SERIES[1], PAPER, paleness),
            );
        }
    }

    /// The blobs and the facets, from the back to the front.
    pub fn draw_solids(&self, canvas: &mut Canvas, corner: Pixel) {
        let Scene { blobs, facets, blob_radius, .. } = &self.scene;
        let shown = facets.iter().filter(|facet| (facet.normal().z > 0.0) == blobs.is_empty());
        // A blob pokes through the surface, and is drawn whole.
        let blobs = blobs.iter().map(|blob| (blob.z + 1.5 * blob_radius, Ok(blob)));
        let mut parts: Vec<_> =
            shown.map(|facet| (facet.centre().z, Err(facet))).chain(blobs).collect();
        parts.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, part) in parts {
            match part {
                Ok(blob) => self.draw_blob(canvas, corner, blob),
                Err(facet) => self.draw_facet(canvas, corner, facet),
            }
        }
    }

    fn draw_facet(&self, canvas: &mut Canvas, corner: Pixel, facet: &Facet) {
        let (centre, normal) = (facet.centre(), facet.normal().normalize());
        let lit = (1.0 + normal.dot(&LIGHT) * normal.z.signum()) / 2.0;
        let paleness = if normal.z > 0.0 { 0.0 } else { 0.45 };
        let colour = blend(
            blend(blend(SERIES[1], INK, 0.45), blend(SERIES[1], PAPER, 0.45), lit * lit),
            PAPER,
            paleness + 0.25 * self.haze(&centre),
        );
        let bled = |point: Vec3| {
            point
                + (point - centre).xy().try_normalize(0.0).unwrap_or_default().push(0.0)
                    * (BLEED / self.zoom)
        };
        canvas.polygon(facet.corners.map(|point| self.pixel(corner, &bled(point))), colour);
    }

    /// Discs that shrink towards the light make it look round.
    fn draw_blob(&self, canvas: &mut Canvas, corner: Pixel, blob: &Vec3) {
        let radius = (self.scene.blob_radius * self.zoom).max(0.7);
        let layers = if self.scene.blobs.len() > 1000 { 2 } else { 7 };
        let (base, [x, y]) =
            (blend(SERIES[0], PAPER, 0.55 * self.haze(blob)), self.pixel(corner, blob));
        canvas.disc([x, y], radius, blend(base, INK, 0.35));
        for layer in 0..layers {
            let lit = f64::from(layer) / f64::from(layers);
            let shift = 0.3 * radius * lit;
            canvas.disc(
                [x - shift, y - shift],
                radius * (0.93 - 0.85 * lit),
                blend(base, PAPER, 0.6 * lit),
            );
        }
    }
}
