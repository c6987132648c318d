//! The true resistance of a lone pair, computed once for each relative pose.

use std::collections::HashMap;
use std::sync::Mutex;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use super::ensemble::Accuracy;
use super::{PosedParticle, ensemble, sphere_pair};
use crate::error::{Result, unmet};
use crate::kernel::Vec3;
use crate::linalg::{Matrix, invert_definite};
use crate::shape::{Pose, Revolved, Shape};

/// Poses that agree to this many radii, or radians, are the same.
const RESOLUTION: f64 = 1e-9;
/// About 130 MB.
const MOST_KEPT: usize = 100_000;

/// The two shapes' numbers, and the second's position and quaternion as the first sees them.
type Key = ([usize; 2], [i64; 7]);

pub struct PairReferences {
    accuracy: Accuracy,
    known: Mutex<(Vec<Shape>, HashMap<Key, Matrix>)>,
}

impl PairReferences {
    pub fn new(accuracy: Accuracy) -> Self {
        Self { accuracy, known: Mutex::default() }
    }

    /// Whether the pair takes only an interpolation.
    pub fn is_tabulated([first, second]: &[PosedParticle; 2]) -> bool {
        first.0.shape.is_sphere() && first.0.shape == second.0.shape
    }

    /// The 12×12 resistance in the lab's axes.
    pub fn resistance(&self, pair: &[PosedParticle; 2]) -> Result<Matrix> {
        let [(first, first_pose), (second, second_pose)] = *pair;
        let radius = first.shape.radius();
        let offset = (second_pose.origin() - first_pose.origin()) / radius;
        if Self::is_tabulated(pair) {
            let size = |row: usize| if row % 6 < 3 { 1.0 } else { radius };
            let unit = sphere_pair::resistance(offset.norm() - 2.0);
            let sized = unit
                .map_with_location(|row, column, value| value * radius * size(row) * size(column));
            return Ok(turned(&sized, &frame(offset.normalize(), [])));
        }

        let (frame, turn) = match first.shape.revolved().zip(second.shape.revolved()) {
            Some((own, its)) => without_spins([(own, first_pose), (its, second_pose)], offset),
            None => (
                first_pose.0.rotation.to_rotation_matrix().into(),
                first_pose.0.rotation.inverse() * second_pose.0.rotation,
            ),
        };
        let position = frame.tr_mul(&offset);
        let parts =
            position.iter().chain(&turn.coords).map(|part| (part / RESOLUTION).round() as i64);
        let rounded = parts.collect::<Vec<_>>().try_into().expect("there are seven");
        let known = || self.known.lock().expect("no thread panics while it holds the cache");
        let key =
            ([first, second].map(|particle| number(&mut known().0, &particle.shape)), rounded);
        if let Some(resistance) = known().1.get(&key) {
            return Ok(turned(resistance, &frame));
        }

        let bodies =
            [(first, Pose::at(Vec3::zeros())), (second, Pose::from_parts(position * radius, turn))];
        let answer = ensemble::mobility(&bodies, self.accuracy)?;
        self.accuracy.warn_if_short(answer.estimated_error);
        let mobility = answer.velocities;
        let resistance = invert_definite(mobility)
            .ok_or_else(|| unmet!("a pair's reference is not positive definite"))?;
        let in_lab = turned(&resistance, &frame);
        let kept = &mut known().1;
        if kept.len() >= MOST_KEPT {
            kept.clear();
        }
        kept.insert(key, resistance);
        Ok(in_lab)
    }
}

/// The first body's axes, and the second's turn in them, with no spin about either's own axis.
/// That changes nothing for bodies of revolution, so poses that differ by it share a reference.
fn without_spins(
    pair: [(&Revolved, Pose); 2],
    offset: Vec3,
) -> (Matrix3<f64>, UnitQuaternion<f64>) {
    let [first, second] =
        pair.map(|(body, pose)| if body.is_round() { offset.normalize() } else { pose.axis() });
    let axes = frame(first, [offset, second]);
    let direction = axes.tr_mul(&second).map(|part| (part / RESOLUTION).round() * RESOLUTION);
    (axes, Rotation3::from_matrix_unchecked(frame(direction.normalize(), [])).into())
}

fn number(shapes: &mut Vec<Shape>, shape: &Shape) -> usize {
    shapes.iter().position(|known| known == shape).unwrap_or_else(|| {
        shapes.push(shape.clone());
        shapes.len() - 1
    })
}

/// Axes with `z` as given, and x towards the first of `hints` that is not along it.
fn frame<const N: usize>(z: Vec3, hints: [Vec3; N]) -> Matrix3<f64> {
    let fallback = Vec3::ith(z.iamin(), 1.0);
    let y = hints
        .iter()
        .find_map(|hint| z.cross(hint).try_normalize(1e-6))
        .unwrap_or(z.cross(&fallback).normalize());
    let x = y.cross(&z).normalize();
    Matrix3::from_columns(&[x, z.cross(&x), z])
}

/// A matrix of 3×3 blocks, from a frame's axes to the lab's.
fn turned(matrix: &Matrix, frame: &Matrix3<f64>) -> Matrix {
    let mut result = matrix.clone();
    for (row, column) in (0..16).map(|block| (3 * (block / 4), 3 * (block % 4))) {
        let block = frame * matrix.fixed_view::<3, 3>(row, column) * frame.transpose();
        result.fixed_view_mut::<3, 3>(row, column).copy_from(&block);
    }
    result
}
