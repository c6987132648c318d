//! Polygons as a file lists them, gathered into triangles within the limits.

use crate::error::{Result, invalid, require};
use crate::io::text::{parse_number, quoted};
use crate::kernel::Vec3;
use crate::shape::MOST_TRIANGLES;

/// STL gives each triangle its own three.
pub const MOST_VERTICES: usize = 3 * MOST_TRIANGLES;
/// Cutting a polygon into triangles can take the square of this.
const MOST_CORNERS: usize = 10_000;

#[derive(Default)]
pub struct Soup {
    pub vertices: Vec<[f64; 3]>,
    polygons: Vec<Vec<usize>>,
    triangles: usize,
}

pub fn number(word: Option<&str>) -> Result<f64> {
    let word = word.ok_or_else(|| invalid!("a number is missing; is the file cut off?"))?;
    parse_number(word)
        .filter(|value| value.is_finite())
        .ok_or_else(|| invalid!("expected a finite number, not {}", quoted(word)))
}

pub fn whole(value: f64) -> Result<usize> {
    require!(
        value >= 0.0 && value.fract() == 0.0 && value < 1e15,
        "expected a count or an index, not {value:?}"
    );
    Ok(value as usize)
}

/// Refuses counts past the limits, before anything is allocated for them.
pub fn check_counts(vertices: usize, faces: usize) -> Result<()> {
    require!(
        faces <= MOST_TRIANGLES,
        "a mesh may have {MOST_TRIANGLES} triangles, and this has more; decimate it"
    );
    require!(
        vertices <= MOST_VERTICES,
        "a mesh may have {MOST_VERTICES} vertices, and this has more; decimate it"
    );
    Ok(())
}

impl Soup {
    pub fn add_vertex(&mut self, vertex: [f64; 3]) -> Result<()> {
        require!(
            vertex.iter().all(|x| x.abs() <= 1e30),
            "a vertex must be finite, and at most 1e30"
        );
        self.vertices.push(vertex);
        check_counts(self.vertices.len(), 0)
    }

    pub fn add_polygon(&mut self, corners: impl Iterator<Item = Result<usize>>) -> Result<()> {
        let corners: Vec<usize> = corners.take(MOST_CORNERS + 1).collect::<Result<_>>()?;
        require!(
            (3..=MOST_CORNERS).contains(&corners.len()),
            "a face must have 3 to {MOST_CORNERS} corners; is the file cut off?"
        );
        self.triangles += corners.len() - 2;
        self.polygons.push(corners);
        check_counts(0, self.triangles)
    }

    pub fn triangles(&self) -> Result<Vec<[usize; 3]>> {
        require!(
            !self.polygons.is_empty(),
            "it has no faces; a cloud of points must first be meshed"
        );
        let mut triangles = Vec::with_capacity(self.triangles);
        for (polygon, number) in self.polygons.iter().zip(1..) {
            let count = self.vertices.len();
            require!(
                polygon.iter().all(|&corner| corner < count),
                "face {number} names a vertex past the {count} that there are"
            );
            triangles.extend(self.cut(polygon).iter().map(|triangle| triangle.map(|k| polygon[k])));
        }
        Ok(triangles)
    }

    /// A fan, unless the polygon is not convex.
    fn cut(&self, polygon: &[usize]) -> Vec<[usize; 3]> {
        let points: Vec<Vec3> = polygon
            .iter()
            .map(|&k| Vec3::from(self.vertices[k]) - Vec3::from(self.vertices[polygon[0]]))
            .collect();
        let areas = || points.windows(2).map(|side| side[0].cross(&side[1]));
        let normal: Vec3 = areas().sum();
        if areas().all(|area| area.dot(&normal) >= 0.0) {
            return (2..polygon.len()).map(|k| [0, k - 1, k]).collect();
        }
        let (flat, mut corners) =
            ([1, 2].map(|step| (normal.iamax() + step) % 3), Vec::<usize>::new());
        earcut::Earcut::new().earcut(
            points.iter().map(|point| flat.map(|axis| point[axis])),
            &[],
            &mut corners,
        );
        let mut triangles = corners.as_chunks().0.to_vec();
        // It passes over corners on a straight side, which the neighbouring faces still have.
        corners.sort_unstable();
        corners.dedup();
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let skipped = (to + polygon.len() - from) % polygon.len();
            triangles.extend(
                (2..=skipped).map(|k| [0, k - 1, k].map(|step| (from + step) % polygon.len())),
            );
        }
        triangles
    }
}
