//! From a soup of triangles to closed shells, each wound one way.

use std::collections::HashMap;

use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::number::short;
use crate::shape::spatial::geometry::{Triangle, around, normal};
use crate::shape::spatial::neighbours::close_pairs;

type Face = [usize; 3];
/// Each edge, lower corner first, with its faces and whether each runs along it that way.
type Edges = HashMap<[usize; 2], Vec<(usize, bool)>>;

/// A point, for a message.
pub fn place(point: &Vec3) -> String {
    format!("({})", point.iter().map(|&x| short(x)).collect::<Vec<_>>().join(", "))
}

fn sides([a, b, c]: Face) -> [([usize; 2], bool); 3] {
    [[a, b], [b, c], [c, a]].map(|[from, to]| ([from.min(to), from.max(to)], from < to))
}

fn edges(faces: &[Face]) -> Edges {
    let mut edges = Edges::new();
    for (index, &face) in faces.iter().enumerate() {
        sides(face)
            .into_iter()
            .for_each(|(edge, forward)| edges.entry(edge).or_default().push((index, forward)));
    }
    edges
}

/// The edges that an odd number of faces meet at, in order.
fn open_edges(faces: &[Face]) -> Vec<[usize; 2]> {
    let mut open: Vec<_> =
        edges(faces).into_iter().filter(|edge| edge.1.len() % 2 == 1).map(|edge| edge.0).collect();
    open.sort_unstable();
    open
}

/// With each corner renamed, and without the faces that then have no three.
fn renamed(faces: &[Face], name: impl FnMut(usize) -> usize + Copy) -> Vec<Face> {
    faces
        .iter()
        .map(|face| face.map(name))
        .filter(|&[a, b, c]| a != b && b != c && c != a)
        .collect()
}

/// A face that is listed twice is a repeat, or else it has two sides and is moved to `flat`.
fn without_repeats(faces: &[Face], flat: &mut Vec<Face>) -> Vec<Face> {
    let mut sorted: Vec<(Face, Face)> = faces.iter().map(|&face| (face, face)).collect();
    sorted.iter_mut().for_each(|face| face.0.sort_unstable());
    sorted.sort_unstable();
    let kept = |keeps: fn(usize) -> bool| -> Vec<Face> {
        sorted
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|same| keeps(same.len()))
            .map(|same| same[0].1)
            .collect()
    };
    let (once, unpaired) = (kept(|_| true), kept(|copies| copies % 2 == 1));
    if once.len() == unpaired.len() || open_edges(&once).is_empty() {
        return once;
    }
    flat.extend(kept(|copies| copies % 2 == 0));
    unpaired
}

/// The faces of the small open pieces, and all the others.
fn split_off_scraps(vertices: &[Vec3], faces: &[Face]) -> Result<[Vec<Face>; 2]> {
    /// The most that such a piece's size may be, over the whole mesh's.
    const SMALL: f64 = 0.05;
    let size = |faces: &[Face]| {
        around(&Vec::from_iter(faces.as_flattened().iter().map(|&k| vertices[k]))).1
    };
    let (edges, most) = (edges(faces), SMALL * size(faces));
    let is_open = |face: &Face| sides(*face).iter().any(|side| edges[&side.0].len() == 1);
    let (scraps, others): (Vec<_>, Vec<_>) = wound_sheets(vertices, faces)?
        .into_iter()
        .partition(|sheet| sheet.iter().any(is_open) && size(sheet) < most);
    Ok([scraps.concat(), others.concat()])
}

/// Corners are one if they are equal, or if they lie on open edges within `slack` of each other.
fn welded(vertices: &[Vec3], faces: &[Face], slack: f64, flat: &mut Vec<Face>) -> Vec<Face> {
    let mut first = HashMap::new();
    let names: Vec<usize> = (0..vertices.len())
        .map(|k| *first.entry(vertices[k].map(|x| (x + 0.0).to_bits())).or_insert(k))
        .collect();
    let faces = without_repeats(&renamed(faces, |corner| names[corner]), flat);
    let mut loose = open_edges(&faces).concat();
    loose.sort_unstable();
    loose.dedup();
    let mut names = Vec::from_iter(0..vertices.len());
    for [kept, merged] in
        close_pairs(&loose.iter().map(|&k| (vertices[k], 0.0)).collect::<Vec<_>>(), 10.0 * slack)
    {
        names[loose[merged]] = names[loose[kept]];
    }
    without_repeats(&renamed(&faces, |corner| names[corner]), flat)
}

/// The shells, and the faces that are left out since they bound no volume: walls between two
/// pieces, sheets with two sides, and scraps.
pub fn closed_shells(
    vertices: &[Vec3],
    faces: &[Face],
    slack: f64,
) -> Result<(Vec<Vec<Triangle>>, Vec<Triangle>)> {
    let mut flat = Vec::new();
    let mut faces = welded(vertices, faces, slack, &mut flat);
    require!(!faces.is_empty(), "the faces enclose no volume; a mesh needs at least 4 triangles");
    let open = open_edges(&faces);
    if let Some(&[from, to]) = open.first() {
        let is_closed =
            |[_, rest]: &[Vec<Face>; 2]| !rest.is_empty() && open_edges(rest).is_empty();
        let Some([scraps, rest]) = split_off_scraps(vertices, &faces).ok().filter(is_closed) else {
            let [from, to] = [from, to].map(|corner| place(&vertices[corner]));
            return Err(invalid!(
                "the surface has a hole: the edge from {from} to {to} is open, as are {} more; fill it in a mesh editor",
                open.len() - 1
            ));
        };
        flat.extend(scraps);
        faces = rest;
    }
    let corners = |shell: &Vec<Face>| -> Vec<Triangle> {
        shell.iter().map(|face| face.map(|corner| vertices[corner])).collect()
    };
    // Two pieces that share a face leave it between them, cut in two different ways.
    let is_wall = |sheet: &Vec<Face>| {
        let triangles = corners(sheet);
        let across = triangles.iter().map(|&triangle| normal(triangle)).sum::<Vec3>().normalize();
        triangles
            .as_flattened()
            .iter()
            .all(|corner| (corner - triangles[0][0]).dot(&across).abs() < 10.0 * slack)
    };
    let mut shells = wound_sheets(vertices, &faces)?;
    let outer: Vec<Face> =
        shells.iter().filter(|sheet| !is_wall(sheet)).flatten().copied().collect();
    if (1..faces.len()).contains(&outer.len()) && open_edges(&outer).is_empty() {
        flat.extend(shells.iter().filter(|sheet| is_wall(sheet)).flatten());
        shells = wound_sheets(vertices, &outer)?;
    }
    Ok((shells.iter().map(corners).collect(), corners(&flat)))
}

/// The faces that hang together by edges of two faces, each wound as its first.
fn wound_sheets(vertices: &[Vec3], faces: &[Face]) -> Result<Vec<Vec<Face>>> {
    let (edges, mut flipped, mut sheets) = (edges(faces), vec![None; faces.len()], Vec::new());
    for start in 0..faces.len() {
        let (mut pending, mut sheet) = (vec![(start, false)], Vec::new());
        while let Some((index, flip)) = pending.pop() {
            let [a, b, c] = faces[index];
            if let Some(known) = flipped[index] {
                require!(
                    known == flip || sheet.is_empty(),
                    "the surface has no inside, so it crosses itself; see near {}",
                    place(&vertices[a])
                );
                continue;
            }
            flipped[index] = Some(flip);
            sheet.push(if flip { [a, c, b] } else { [a, b, c] });
            // Where four faces meet, two pieces only touch.
            for (edge, forward) in
                sides(faces[index]).into_iter().filter(|side| edges[&side.0].len() == 2)
            {
                let other = edges[&edge].iter().filter(|other| other.0 != index);
                pending.extend(other.map(|&(other, its)| (other, flip ^ (its == forward))));
            }
        }
        sheets.extend((!sheet.is_empty()).then_some(sheet));
    }
    Ok(sheets)
}
