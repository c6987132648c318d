//! What drives or holds bodies besides their loads: prescribed velocities, and hinges.

use std::collections::BTreeMap;

use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;

/// The most bodies that hinges may join into one tree, whose algebra is dense.
const MAX_JOINED: usize = 2000;
/// The names of the components of a motion, and of a load.
pub const MOTIONS: [&str; 6] = ["ux", "uy", "uz", "wx", "wy", "wz"];
pub const LOADS: [&str; 6] = ["Fx", "Fy", "Fz", "Tx", "Ty", "Tz"];

/// A joint about which a child turns, right-handed, relative to its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hinge {
    /// The index of the parent among the bodies, from 0.
    pub parent: usize,
    /// The index of the child.
    pub child: usize,
    /// The direction of the hinge's line in the parent's frame, of any length.
    pub axis: [f64; 3],
    /// A point on that line, in the parent's frame.
    pub point: [f64; 3],
    /// The angular velocity at which the child is made to turn.
    pub rate: Option<f64>,
    /// In place of that, a motor's torque on the child. The parent gets the opposite one.
    pub torque: Option<f64>,
}

impl Hinge {
    /// A free hinge. Set its `rate` or its `torque` to drive it.
    pub fn new(parent: usize, child: usize, axis: [f64; 3], point: [f64; 3]) -> Self {
        Self { parent, child, axis, point, rate: None, torque: None }
    }

    /// Refuses a hinge that is not between two of so many `bodies`, or whose numbers mean nothing.
    pub(crate) fn check(&self, bodies: usize) -> Result<()> {
        let Self { parent, child, axis, point, rate, torque } = self;
        let last = parent.max(child);
        require!(
            *last < bodies,
            "it names the index {last}, but there are {bodies} bodies, from 0"
        );
        require!(parent != child, "it joins body {} to itself; name two bodies", parent + 1);
        let mut numbers = axis.iter().chain(point).chain(rate).chain(torque);
        require!(
            numbers.all(|x| x.abs() <= 1e100),
            "its numbers must be finite, and at most 1e100"
        );
        require!(
            Vec3::from(*axis).norm() > 0.0,
            "its axis is zero; give the direction of its line"
        );
        require!(
            rate.and(*torque).is_none(),
            "it has both a rate and a torque; give one, and the solve finds the other"
        );
        Ok(())
    }
}

/// The motions that are imposed on some bodies. The default leaves them all free.
///
/// ```
/// use blobfit::{Constraints, Options, Pose, Settings, Shape, Solver, calibrate};
///
/// // A sphere that is spun above a wall rolls along it.
/// let sphere = calibrate(&Shape::sphere(1.0)?, &Options::default().blobs(42))?;
/// let mut settings = Settings::default();
/// settings.wall = true;
/// let mut spun = Constraints::default();
/// spun.velocities = vec![[None, None, None, None, Some(1.0), None]];
/// let bodies = [(0, Pose::new([0.0, 0.0, 2.5], [1.0, 0.0, 0.0, 0.0])?)];
/// let solution = Solver::new(vec![sphere.body()?], settings)?.solve_driven(&bodies, &[[0.0; 6]], &spun)?;
/// assert!(solution.velocities[0][0] > 0.0 && solution.loads[0][4] > 8.0 * std::f64::consts::PI);
/// # Ok::<(), blobfit::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Constraints {
    /// Each body's `[ux, uy, uz, ωx, ωy, ωz]` in the lab's axes, with `None` for a free component. A
    /// body with six zeros is an obstacle. The list may be empty.
    pub velocities: Vec<[Option<f64>; 6]>,
    /// The hinges, which may form trees but no loop.
    pub hinges: Vec<Hinge>,
}

/// The bodies that hinges join, or one body with a prescribed motion.
pub struct Tree {
    /// The root comes first, and every other body follows the one that it hangs from.
    pub bodies: Vec<usize>,
    /// There is one for each body after the root.
    pub branches: Vec<Branch>,
}

/// How a body hangs from an earlier one of its tree.
#[derive(Clone, Copy)]
pub struct Branch {
    /// The earlier body's place in the tree.
    pub from: usize,
    pub hinge: usize,
    /// This is 1 if the body is the hinge's child, and −1 if it is the parent.
    pub sign: f64,
}

impl Constraints {
    pub(crate) fn prescribed(&self, body: usize) -> [Option<f64>; 6] {
        self.velocities.get(body).copied().unwrap_or_default()
    }

    /// Checks the constraints on so many `bodies`, and lists the trees of those that are not free.
    pub(crate) fn trees(&self, bodies: usize) -> Result<Vec<Tree>> {
        let rows = self.velocities.len();
        require!(
            rows == 0 || rows == bodies,
            "{bodies} bodies need as many ‹velocities›, not {rows}"
        );
        let mut given = self.velocities.iter().flatten().flatten();
        require!(given.all(|x| x.abs() <= 1e100), "‹velocities› must be finite, and at most 1e100");
        let mut unvisited = BTreeMap::<usize, Vec<usize>>::new();
        for (index, hinge) in self.hinges.iter().enumerate() {
            hinge
                .check(bodies)
                .map_err(|error| error.within(format!("hinge {} of ‹hinges›", index + 1)))?;
            for body in [hinge.parent, hinge.child] {
                unvisited.entry(body).or_default().push(index);
            }
        }
        for body in (0..rows).filter(|&body| self.velocities[body] != [None; 6]) {
            unvisited.entry(body).or_default();
        }
        let mut trees = Vec::new();
        // Every other pose is rebuilt from the root's, so a body that is held should be that.
        let mut roots = Vec::from_iter(unvisited.keys().copied());
        roots.sort_by_key(|&body| {
            self.prescribed(body).iter().filter(|given| given.is_none()).count()
        });
        for root in roots {
            if let Some(hinges) = unvisited.remove(&root) {
                trees.push(self.grown_from(root, hinges, &mut unvisited)?);
            }
        }
        Ok(trees)
    }

    /// Follows the `hinges` of a `root` outwards. The map has the hinges of each body that is in no tree yet.
    fn grown_from(
        &self,
        root: usize,
        hinges: Vec<usize>,
        unvisited: &mut BTreeMap<usize, Vec<usize>>,
    ) -> Result<Tree> {
        let mut tree = Tree { bodies: vec![root], branches: Vec::new() };
        let mut pending = Vec::from_iter(hinges.into_iter().map(|hinge| (0, hinge)));
        while let Some((from, hinge)) = pending.pop() {
            let Hinge { parent, child, .. } = self.hinges[hinge];
            let (body, sign) =
                if tree.bodies[from] == parent { (child, 1.0) } else { (parent, -1.0) };
            let further = unvisited.remove(&body).ok_or_else(|| {
                invalid!(
                    "hinge {} of ‹hinges›, between bodies {} and {}, closes a loop; hinges must form trees, so remove one of that loop",
                    hinge + 1, parent + 1, child + 1
                )
            })?;
            let place = tree.bodies.len();
            require!(
                place < MAX_JOINED,
                "‹hinges› may join at most {MAX_JOINED} bodies into one tree"
            );
            pending.extend(
                further.into_iter().filter(|&other| other != hinge).map(|other| (place, other)),
            );
            tree.bodies.push(body);
            tree.branches.push(Branch { from, hinge, sign });
        }
        Ok(tree)
    }
}
