//! The kinds of contact that a particle has with another or with the wall, and its true motion in them.
//!
//! A true solve costs far more as the gap closes. So the gaps start from the narrowest that takes a few
//! tenths of a second, except for bodies on one axis, which are quick at any gap. Gaps are in units of
//! the particle's radius R, and angles in degrees.

use nalgebra::UnitQuaternion;

use super::subject::Subject;
use crate::error::{Result, unmet};
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::monitor::Task;
use crate::reference::Particle;
use crate::reference::cases::{Case, Effort, Truth};
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

/// Two bodies are fitted from the first of these gaps that is affordable, or else from the last. To a
/// body, the wall is like a neighbour at about twice the gap, and is quicker to solve.
const NARROWEST_GAPS: [f64; 3] = [0.1, 0.2, 0.4];
const AT_WALL: f64 = 0.6;
/// A gap is affordable if the particle's response has at most so many Stokeslets, beside another body
/// and at the wall, and takes at most so much memory. `cargo bench -- films` times a fit.
const MAX_STOKESLETS: [usize; 2] = [1200, 2300];
const MAX_BYTES: f64 = 6e7;
/// The cases at each gap end when the squares of their Stokeslets add up to this. Beyond the narrowest
/// gap, a grid whose defects vary gets the second figure, for its further kinds of contact.
const MAX_TRUE_WORK: [f64; 2] = [5e6, 1.25e7];
/// All cases end when the squares of their blobs add up to this, and a fit needs more than so many.
const MAX_BLOB_WORK: f64 = 1.2e7;
const MIN_CASES: usize = 2;
/// Bodies on one axis are also fitted at the narrowest gap over each of these.
const COAXIAL_DIVISORS: [f64; 2] = [3.0, 12.0];
/// Spheres have one kind of contact, and tables of its true resistance, so they are fitted from this gap.
const SPHERE_GAP: f64 = 0.003;

/// For a body with an axis, the two tilts and the twist of each kind of contact. They go from the most
/// telling to the least, and those beyond 90° are needed only if the body's ends differ.
const PAIRS: [[f64; 3]; 12] = [
    [90.0, 90.0, 0.0],
    [0.0, 0.0, 0.0],
    [180.0, 180.0, 0.0],
    [90.0, 90.0, 90.0],
    [0.0, 90.0, 0.0],
    [180.0, 90.0, 0.0],
    [40.0, 40.0, 90.0],
    [140.0, 140.0, 90.0],
    [15.0, 60.0, 0.0],
    [165.0, 120.0, 0.0],
    [65.0, 75.0, 40.0],
    [115.0, 105.0, 40.0],
];
/// A grid whose defects vary from place to place is also fitted in these.
const FURTHER_PAIRS: [[f64; 3]; 10] = [
    [25.0, 30.0, 0.0],
    [155.0, 150.0, 0.0],
    [30.0, 90.0, 180.0],
    [150.0, 90.0, 180.0],
    [12.0, 25.0, 90.0],
    [168.0, 155.0, 90.0],
    [30.0, 62.0, 130.0],
    [150.0, 118.0, 130.0],
    [50.0, 90.0, 70.0],
    [130.0, 90.0, 70.0],
];
const WALL_TILTS: [f64; 13] =
    [90.0, 0.0, 180.0, 30.0, 150.0, 60.0, 120.0, 15.0, 165.0, 77.0, 103.0, 45.0, 135.0];
/// Any other body lies on the wall in the poses that rank at these fractions by their height, among so
/// many. A cube then touches with a face, a corner, and about an edge.
const RANKS: [f64; 3] = [0.0, 1.0, 0.4];
const DIRECTIONS: usize = 60;

/// What a body has a film with.
#[derive(Clone, Copy, PartialEq)]
pub enum Neighbour {
    Body,
    Wall,
}

impl Neighbour {
    pub const ALL: [Self; 2] = [Self::Body, Self::Wall];
}

/// One way of touching: the outward normal of each body at the contact, and a twist about it.
#[derive(Clone, Copy)]
struct Kind {
    normals: [Vec3; 2],
    twist: f64,
    /// The tilts, which are zero for a body without an axis.
    tilts: [f64; 2],
}

/// The poses of two particles, or of one above the wall, and their true mobility.
pub struct TrueCase {
    /// The number of its kind of contact, and that kind's tilts.
    pub kind: usize,
    pub tilts: [f64; 2],
    /// The gap, in the particle's units.
    pub gap: f64,
    pub poses: Vec<Pose>,
    pub mobility: Matrix,
}

/// The direction in the xz-plane at a `tilt` from z.
pub fn direction_at(tilt: f64) -> Vec3 {
    Vec3::new(tilt.to_radians().sin(), 0.0, tilt.to_radians().cos())
}

/// The directions in which a `shape` without an axis is fitted.
fn ranked_directions(shape: &Shape) -> [Vec3; RANKS.len()] {
    let (mut random, centre) = (Random::new(1), shape.solid().bounding_sphere().0);
    let axes = (0..6).map(|k| Vec3::ith(k % 3, [1.0, -1.0][k / 3]));
    let all = axes.chain((6..DIRECTIONS).map(|_| random.direction()));
    let mut heights =
        Vec::from_iter(all.map(|down| (down.dot(&(shape.farthest_point(&down) - centre)), down)));
    heights.sort_by(|a, b| a.0.total_cmp(&b.0));
    RANKS.map(|rank| heights[(rank * (DIRECTIONS - 1) as f64) as usize].1)
}

fn kinds(subject: &Subject, neighbour: Neighbour) -> Vec<Kind> {
    let alike = |normal| Kind { normals: [normal; 2], twist: 0.0, tilts: [0.0; 2] };
    let Some(has_equal_ends) = subject.has_equal_ends() else {
        return if subject.shape().solid().is_spherical() {
            vec![alike(Vec3::z())]
        } else {
            ranked_directions(subject.shape()).map(alike).into()
        };
    };
    let all = match neighbour {
        Neighbour::Body if subject.record.prior.is_uniform => PAIRS.to_vec(),
        Neighbour::Body => [&PAIRS[..], &FURTHER_PAIRS].concat(),
        Neighbour::Wall => WALL_TILTS.map(|tilt| [tilt, tilt, 0.0]).to_vec(),
    };
    let kind = |[first, second, twist]: [f64; 3]| Kind {
        normals: [first, second].map(direction_at),
        twist,
        tilts: [first, second],
    };
    all.into_iter().filter(|angles| !has_equal_ends || angles[0] <= 90.0).map(kind).collect()
}

impl Kind {
    fn is_coaxial(&self, shape: &Shape) -> bool {
        shape.revolved().is_some() && self.normals.iter().all(|normal| normal.xy().norm() < 1e-9)
    }

    /// The poses at a `gap` in the particle's units.
    fn poses(&self, shape: &Shape, neighbour: Neighbour, gap: f64) -> Vec<Pose> {
        let [own, other] = self.normals;
        // Both normals are turned to point down, and the second body is then turned upside down.
        let about =
            |axis, degrees: f64| UnitQuaternion::from_axis_angle(&axis, degrees.to_radians());
        let downwards = |normal: Vec3| {
            let azimuth = about(Vec3::z_axis(), -normal.y.atan2(normal.x).to_degrees());
            about(Vec3::y_axis(), 180.0 - normal.xy().norm().atan2(normal.z).to_degrees()) * azimuth
        };
        // A body on the axis stays there, even if it touches along a ring.
        let is_coaxial = self.is_coaxial(shape);
        let posed = |normal: Vec3, rotation: UnitQuaternion<f64>, height: f64| {
            let point = shape.farthest_point(&normal);
            let point = if is_coaxial { Vec3::z() * point.z } else { point };
            Pose::from_parts(Vec3::z() * height - rotation * point, rotation)
        };
        let turned = about(Vec3::z_axis(), self.twist) * about(Vec3::x_axis(), 180.0);
        let second =
            (neighbour == Neighbour::Body).then(|| posed(other, turned * downwards(other), 0.0));
        [posed(own, downwards(own), gap)].into_iter().chain(second).collect()
    }
}

/// The number of Stokeslets at a `gap`, and whether that is affordable.
fn cost(particle: &Particle, neighbour: Neighbour, gap: f64) -> Option<(usize, bool)> {
    let (method, shared) = (particle.method(), [2.0, 1.0][neighbour as usize]);
    let rate = (1.0 + gap * particle.shape.radius() / method.unit() / shared).acosh();
    let resolution = method.film_resolution(rate, neighbour == Neighbour::Wall)?;
    let count = method.stokeslet_count(resolution)?;
    let is_small = count <= MAX_STOKESLETS[neighbour as usize];
    Some((count, is_small && method.peak_bytes(resolution) <= MAX_BYTES))
}

/// The index of a kind and a gap for each case, from the most telling.
fn plan(subject: &Subject, neighbour: Neighbour, kinds: &[Kind]) -> Vec<(usize, f64)> {
    let (particle, shape) = (&*subject.particle, subject.shape());
    let choices = NARROWEST_GAPS.map(|gap| gap * [1.0, AT_WALL][neighbour as usize]);
    let is_affordable = |&gap: &f64| cost(particle, neighbour, gap).is_some_and(|cost| cost.1);
    let narrowest = if shape.is_sphere() {
        SPHERE_GAP
    } else {
        choices.into_iter().find(is_affordable).unwrap_or(choices[choices.len() - 1])
    };
    let widest = subject.reach() / shape.radius();
    let gaps = std::iter::successors(Some(narrowest), |gap| Some(2.0 * gap));
    let gaps = gaps.take_while(|&gap| gap < 1.3 * widest);
    let is_coaxial = |&kind: &usize| kinds[kind].is_coaxial(shape);
    let at_gap = |gap: f64| {
        let count = cost(particle, neighbour, gap).map(|cost| cost.0 as f64);
        let work = MAX_TRUE_WORK[usize::from(gap > narrowest && !subject.record.prior.is_uniform)];
        let affordable = count.map_or(0, |count| 1.max((work / count.powi(2)) as usize));
        let others =
            Vec::from_iter((0..kinds.len()).filter(|kind| !is_coaxial(kind)).take(affordable));
        let taken = (0..kinds.len()).filter(move |kind| is_coaxial(kind) || others.contains(kind));
        taken.map(move |kind| (kind, gap))
    };
    let closer = COAXIAL_DIVISORS.into_iter().filter(|_| !shape.is_sphere()).flat_map(|divisor| {
        (0..kinds.len()).filter(is_coaxial).map(move |kind| (kind, narrowest / divisor))
    });
    // A wider gap would need another response on panels, which takes longer than it is worth.
    let levels = if particle.method().needs_mobility_correction() { 1 } else { usize::MAX };
    let mut gaps = gaps.take(levels);
    gaps.next().into_iter().flat_map(at_gap).chain(closer).chain(gaps.flat_map(at_gap)).collect()
}

/// The true cases for a fit. There are none if the blobs are too many or too irregular to fit, or
/// have no wall.
pub fn solved(subject: &Subject, neighbour: Neighbour, task: &Task) -> Result<Vec<TrueCase>> {
    let (model, shape) = (&subject.model, subject.shape());
    let affordable = (MAX_BLOB_WORK / (model.positions.len() as f64).powi(2)) as usize;
    let has_fluid = Boundary::new(neighbour == Neighbour::Wall).check_kernel(model.kernel).is_ok();
    if !subject.is_regular || !has_fluid || affordable <= MIN_CASES {
        return Ok(Vec::new());
    }
    let kinds = kinds(subject, neighbour);
    let mut planned = plan(subject, neighbour, &kinds);
    if shape.is_sphere() && planned.len() > affordable {
        // One kind of contact is better known from a few gaps of all sizes than from its narrowest.
        planned = planned.iter().copied().step_by(planned.len().div_ceil(affordable)).collect();
    }
    planned.truncate(affordable);
    let mut cases = Vec::new();
    for at_one_gap in planned.chunk_by(|a, b| a.1 == b.1) {
        let gap = at_one_gap[0].1 * shape.radius();
        let scenes = Vec::from_iter(
            at_one_gap.iter().map(|case| kinds[case.0].poses(shape, neighbour, gap)),
        );
        let found = Truth::passive(&subject.particle).cases(&scenes, Effort::AcrossFilm, task)?;
        cases.extend(found.into_iter().zip(at_one_gap).filter_map(|(case, &(kind, _))| {
            let Case { poses, motion: mobility, .. } = case?;
            Some(TrueCase { kind, tilts: kinds[kind].tilts, gap, poses, mobility })
        }));
    }
    if cases.is_empty() && !planned.is_empty() {
        return Err(unmet!("the true motion of this shape is out of reach at narrow gaps"));
    }
    Ok(cases)
}
