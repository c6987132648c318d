//! Sorts the unordered triangles of a mesh into closed shells, each consistently oriented.
//!
//! Coincident vertices are merged, narrow seams closed and repeated faces dropped. A surface is closed
//! if an even number of faces meets at every edge; any other edge is *open*. A flood fill across the
//! edges then groups the faces into connected *sheets*, and flips each face to agree with its
//! neighbours. Faces that bound no volume are set aside as *flat*, for the caller to judge.

use std::collections::{BTreeMap, HashMap};

use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::number::rounded_point;
use crate::shape::spatial::geometry::{Sphere, Triangle, around, normal};
use crate::shape::spatial::neighbours::close_pairs;

/// An open sheet smaller than this fraction of the whole mesh is a scrap, and a larger one is refused
/// as a surface with a hole. `cargo test --release mesh` checks which meshes are accepted.
const MAX_SCRAP_SIZE: f64 = 0.05;
/// Two vertices on open edges are the two sides of a seam if their distance is under this fraction of
/// the shortest such edges. A larger fraction would close true holes.
const MAX_SEAM_WIDTH: f64 = 0.01;

/// A face is given by the indices of its three vertices.
pub type Face = [usize; 3];
/// An edge is given by the indices of its two vertices, the lower first.
type Edge = [usize; 2];

/// Formats a point for a message.
pub fn format_point(point: Vec3) -> String {
    rounded_point(point.into(), 6)
}

/// Returns a sphere that contains all the `faces`.
pub fn face_bounds(vertices: &[Vec3], faces: &[Face]) -> Sphere {
    around(&Vec::from_iter(faces.as_flattened().iter().map(|&corner| vertices[corner])))
}

/// Returns a face's edges, each with whether the face runs along it from the lower vertex.
fn directed_edges([a, b, c]: Face) -> [(Edge, bool); 3] {
    [[a, b], [b, c], [c, a]].map(|[from, to]| ([from.min(to), from.max(to)], from < to))
}

/// Maps each edge to the indices of its faces, each with its direction as in [`directed_edges`].
fn faces_by_edge(faces: &[Face]) -> HashMap<Edge, Vec<(usize, bool)>> {
    let mut map: HashMap<_, Vec<_>> = HashMap::new();
    for (index, &face) in faces.iter().enumerate() {
        for (edge, forward) in directed_edges(face) {
            map.entry(edge).or_default().push((index, forward));
        }
    }
    map
}

/// Lists, in ascending order, the edges at which an odd number of faces meet.
fn open_edges(faces: &[Face]) -> Vec<Edge> {
    let odd = faces_by_edge(faces).into_iter().filter(|(_, faces)| faces.len() % 2 == 1);
    let mut open: Vec<Edge> = odd.map(|(edge, _)| edge).collect();
    open.sort_unstable();
    open
}

/// Replaces each vertex `k` by `new_index[k]`, and drops the faces that collapse or are repeated.
///
/// A face that is listed twice is normally kept once. If that leaves the surface open, the two copies
/// are instead the two sides of a sheet without thickness, and the face is moved to `flat`.
fn renumbered(faces: &[Face], new_index: &[usize], flat: &mut Vec<Face>) -> Vec<Face> {
    let faces = faces.iter().map(|face| face.map(|corner| new_index[corner]));
    let faces = faces.filter(|&[a, b, c]| a != b && b != c && c != a);
    // Sorting by the set of vertices brings the copies of a face together, however they are wound.
    let mut keyed: Vec<(Face, Face)> = faces.map(|face| (face, face)).collect();
    keyed.iter_mut().for_each(|(key, _)| key.sort_unstable());
    keyed.sort_unstable();
    let with_count = |test: fn(usize) -> bool| -> Vec<Face> {
        let groups = keyed.chunk_by(|a, b| a.0 == b.0);
        groups.filter(|copies| test(copies.len())).map(|copies| copies[0].1).collect()
    };
    let (distinct, unpaired) = (with_count(|_| true), with_count(|count| count % 2 == 1));
    if distinct.len() == unpaired.len() || open_edges(&distinct).is_empty() {
        return distinct;
    }
    flat.extend(with_count(|count| count % 2 == 0));
    unpaired
}

/// Merges the vertices that are equal, and then those on open edges that are within ten times the
/// `tolerance` of each other or face each other across a seam. Two-sided faces are moved to `flat`.
/// It also returns the width of the widest seam, if rounding does not explain that.
fn welded(
    vertices: &[Vec3],
    faces: &[Face],
    tolerance: f64,
    flat: &mut Vec<Face>,
) -> (Vec<Face>, Option<f64>) {
    let mut first_at = HashMap::new();
    // Adding zero turns −0 into +0, so that the two have the same bits.
    let first_equal =
        |k: usize| *first_at.entry(vertices[k].map(|x| (x + 0.0).to_bits())).or_insert(k);
    let faces = renumbered(faces, &Vec::from_iter((0..vertices.len()).map(first_equal)), flat);
    let mut shortest_edges = BTreeMap::new();
    for edge in open_edges(&faces) {
        let length = (vertices[edge[0]] - vertices[edge[1]]).norm();
        for corner in edge {
            let shortest = shortest_edges.entry(corner).or_insert(length);
            *shortest = length.min(*shortest);
        }
    }
    let reach = |edge: f64| (MAX_SEAM_WIDTH * edge).max(10.0 * tolerance) / 2.0;
    let (loose, reaches): (Vec<usize>, Vec<Sphere>) =
        shortest_edges.into_iter().map(|(k, edge)| (k, (vertices[k], reach(edge)))).unzip();
    let (mut new_index, mut widest) = (Vec::from_iter(0..vertices.len()), 0.0_f64);
    for [kept, merged] in close_pairs(&reaches, 0.0) {
        new_index[loose[merged]] = new_index[loose[kept]];
        widest = widest.max((reaches[merged].0 - reaches[kept].0).norm());
    }
    (renumbered(&faces, &new_index, flat), (widest > 10.0 * tolerance).then_some(widest))
}

/// Separates the faces of the small open sheets from the rest, and returns the two in that order.
/// Returns `None` unless the rest is a closed surface.
fn split_off_scraps(vertices: &[Vec3], faces: &[Face]) -> Option<[Vec<Face>; 2]> {
    let (by_edge, size) = (faces_by_edge(faces), |faces: &[Face]| face_bounds(vertices, faces).1);
    let max_size = MAX_SCRAP_SIZE * size(faces);
    let on_rim =
        |&face: &Face| directed_edges(face).iter().any(|(edge, _)| by_edge[edge].len() == 1);
    let is_scrap = |sheet: &Vec<Face>| sheet.iter().any(on_rim) && size(sheet) < max_size;
    let sheets = oriented_sheets(vertices, faces).ok()?;
    let (scraps, rest): (Vec<_>, Vec<_>) = sheets.into_iter().partition(is_scrap);
    let rest = rest.concat();
    (!rest.is_empty() && open_edges(&rest).is_empty()).then(|| [scraps.concat(), rest])
}

/// The faces of a mesh, sorted by what they bound.
pub struct Shells {
    pub closed: Vec<Vec<Triangle>>,
    /// Partitions between two pieces, two-sided sheets, and scraps.
    pub flat: Vec<Triangle>,
    /// The width of the widest seam that was closed.
    pub seam: Option<f64>,
}

/// Sorts a mesh into its shells. The `tolerance` is the uncertainty of a vertex's position.
pub fn closed_shells(vertices: &[Vec3], faces: &[Face], tolerance: f64) -> Result<Shells> {
    let mut flat = Vec::new();
    let (mut faces, seam) = welded(vertices, faces, tolerance, &mut flat);
    require!(!faces.is_empty(), "the faces enclose no volume; a mesh needs at least 4 triangles");
    if let [first_open, others @ ..] = &open_edges(&faces)[..] {
        let Some([scraps, rest]) = split_off_scraps(vertices, &faces) else {
            let [from, to] = first_open.map(|corner| format_point(vertices[corner]));
            return Err(invalid!(
                "the surface has a hole: the edge from {from} to {to} is open, as are {} more; fill it in a mesh editor",
                others.len()
            ));
        };
        flat.extend(scraps);
        faces = rest;
    }
    let triangles = |faces: &Vec<Face>| -> Vec<Triangle> {
        faces.iter().map(|face| face.map(|corner| vertices[corner])).collect()
    };
    // Two pieces that share a polygon may each triangulate it differently, so that its faces are not
    // repeats. They remain as planar sheets, which are partitions if the surface is closed without them.
    let is_planar = |sheet: &&Vec<Face>| {
        let sheet = triangles(sheet);
        let mean_normal = sheet.iter().copied().map(normal).sum::<Vec3>().normalize();
        let height = |corner: &Vec3| (corner - sheet[0][0]).dot(&mean_normal);
        sheet.as_flattened().iter().all(|corner| height(corner).abs() < 10.0 * tolerance)
    };
    let mut shells = oriented_sheets(vertices, &faces)?;
    let outer = Vec::from_iter(shells.iter().filter(|sheet| !is_planar(sheet)).flatten().copied());
    if (1..faces.len()).contains(&outer.len()) && open_edges(&outer).is_empty() {
        flat.extend(shells.iter().filter(is_planar).flatten());
        shells = oriented_sheets(vertices, &outer)?;
    }
    Ok(Shells { closed: shells.iter().map(triangles).collect(), flat: triangles(&flat), seam })
}

/// Groups the faces into sheets that are connected across edges with exactly two faces, and orients
/// each sheet as its first face is. Where four faces meet, two pieces only touch and stay separate.
fn oriented_sheets(vertices: &[Vec3], faces: &[Face]) -> Result<Vec<Vec<Face>>> {
    let by_edge = faces_by_edge(faces);
    let (mut flipped, mut sheets) = (vec![None; faces.len()], Vec::new());
    for start in 0..faces.len() {
        let (mut pending, mut sheet) = (vec![(start, false)], Vec::new());
        while let Some((index, flip)) = pending.pop() {
            let [a, b, c] = faces[index];
            if let Some(earlier_flip) = flipped[index] {
                // A face that needs both orientations lies on a one-sided surface. An empty sheet only
                // means that `start` belongs to an earlier one.
                require!(
                    earlier_flip == flip || sheet.is_empty(),
                    "the surface has no inside, so it crosses itself; see near {}",
                    format_point(vertices[a])
                );
                continue;
            }
            flipped[index] = Some(flip);
            sheet.push(if flip { [a, c, b] } else { [a, b, c] });
            for (edge, forward) in directed_edges(faces[index]) {
                let [first, second] = by_edge[&edge][..] else { continue };
                let (neighbour, neighbour_forward) = if first.0 == index { second } else { first };
                // Consistently oriented neighbours run along their common edge in opposite directions.
                pending.push((neighbour, flip ^ (neighbour_forward == forward)));
            }
        }
        sheets.extend((!sheet.is_empty()).then_some(sheet));
    }
    Ok(sheets)
}
