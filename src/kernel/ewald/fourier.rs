//! Turns the forces on a mesh into the velocities there, by fast Fourier transforms in place.
//!
//! The mesh is stored plane by plane and row by row. A row has the three components of each node side by side, and goes on
//! for a window's width past the cell, so that no window wraps within it. In Fourier space the same memory holds each
//! component's modes in turn.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use nalgebra::Matrix3;
use num_complex::Complex64;
use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::split::Split;
use super::window::Window;
use crate::kernel::Vec3;
use crate::kernel::lanes::MAX_LANES;
use crate::kernel::lattice::Lattice;

/// Planning a transform takes longer than a small one does, so the plans are kept.
static PLANNERS: LazyLock<Mutex<(RealFftPlanner<f64>, FftPlanner<f64>)>> =
    LazyLock::new(|| Mutex::new((RealFftPlanner::new(), FftPlanner::new())));

/// The nodes along each of a `lattice`'s vectors that resolve the smooth part of a `split`.
pub fn nodes(lattice: Lattice, split: Split) -> [usize; 3] {
    let is_quick = |count: &usize| {
        [2, 3, 5].iter().fold(*count, |rest, &prime| {
            std::iter::successors(Some(rest), |rest| (rest % prime == 0).then(|| rest / prime))
                .last()
                .unwrap_or(rest)
        }) == 1
    };
    [0, 1, 2].map(|axis| {
        let least = ((split.max_wavenumber() * lattice.basis().column(axis).norm() / PI).min(1e6)
            as usize
            + 1)
        .max(Window::new(split.decay).width);
        (least.next_multiple_of(2)..).step_by(2).find(is_quick).unwrap_or(least)
    })
}

pub struct Fourier {
    pub nodes: [usize; 3],
    /// The numbers in a row.
    pub row: usize,
    /// The numbers by which a row's window reaches past the cell.
    overhang: usize,
    split: Split,
    /// Along each axis, each mode's wave vector and the factor that undoes both windows.
    modes: [Vec<(Vec3, f64)>; 3],
    along_x: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    /// The forward and the backward transform along y, and those along z.
    across: [[Arc<dyn Fft<f64>>; 2]; 2],
}

/// Copies the first `count` columns of some `rows` one after another into a `buffer`.
fn gather(rows: &[&mut [Complex64]], count: usize, buffer: &mut Vec<Complex64>) {
    buffer.resize(count * rows.len(), Complex64::ZERO);
    for (k, row) in rows.iter().enumerate() {
        buffer[k..]
            .iter_mut()
            .step_by(rows.len())
            .zip(row.iter())
            .for_each(|(copy, value)| *copy = *value);
    }
}

fn scatter(buffer: &[Complex64], rows: &mut [&mut [Complex64]]) {
    let length = rows.len();
    for (k, row) in rows.iter_mut().enumerate() {
        buffer[k..]
            .iter()
            .step_by(length)
            .zip(row.iter_mut())
            .for_each(|(copy, value)| *value = *copy);
    }
}

impl Fourier {
    pub fn new(lattice: Lattice, split: Split, window: Window) -> Self {
        let (nodes, transform) = (nodes(lattice, split), window.transform());
        let reciprocal: Matrix3<f64> =
            lattice.basis().try_inverse().unwrap_or_default().transpose() * TAU;
        let modes = [0, 1, 2].map(|axis| {
            let (count, scale) = (nodes[axis] as f64, lattice.sides[axis]);
            let mode = |index: f64| {
                (reciprocal.column(axis) * index, transform(TAU * index / count).powi(-2) / scale)
            };
            let indices = (0..if axis == 0 { nodes[0] / 2 + 1 } else { nodes[axis] })
                .map(|index| index as f64);
            indices
                .map(|index| mode(if 2.0 * index > count { index - count } else { index }))
                .collect()
        });
        let (real, complex) = &mut *PLANNERS.lock().unwrap_or_else(PoisonError::into_inner);
        Self {
            nodes,
            row: (3 * (nodes[0] + window.width) + MAX_LANES).next_multiple_of(2),
            overhang: 3 * window.width,
            split,
            modes,
            along_x: (real.plan_fft_forward(nodes[0]), real.plan_fft_inverse(nodes[0])),
            across: [nodes[1], nodes[2]]
                .map(|count| [complex.plan_fft_forward(count), complex.plan_fft_inverse(count)]),
        }
    }

    /// The modes in a row.
    fn columns(&self) -> usize {
        3 * self.modes[0].len()
    }

    fn along_y(&self, plane: &mut [f64], direction: usize, buffer: &mut Vec<Complex64>) {
        let mut rows = Vec::from_iter(plane.chunks_mut(self.row).map(bytemuck::cast_slice_mut));
        gather(&rows, self.columns(), buffer);
        self.across[0][direction].process(buffer);
        scatter(buffer, &mut rows);
    }

    /// Transforms one `plane` along x and y.
    fn forward(&self, plane: &mut [f64], buffer: &mut Vec<Complex64>) {
        let (count, fft) = (self.nodes[0], &self.along_x.0);
        let (mut components, mut scratch) = (vec![0.0; 3 * count], fft.make_scratch_vec());
        for row in plane.chunks_mut(self.row) {
            (0..self.overhang).for_each(|k| row[k] += row[3 * count + k]);
            for (axis, component) in components.chunks_mut(count).enumerate() {
                component
                    .iter_mut()
                    .zip(row.as_chunks::<3>().0)
                    .for_each(|(value, triple)| *value = triple[axis]);
            }
            for (component, modes) in components
                .chunks_mut(count)
                .zip(bytemuck::cast_slice_mut(row).chunks_mut(count / 2 + 1))
            {
                fft.process_with_scratch(component, modes, &mut scratch)
                    .expect("the lengths are the plan's");
            }
        }
        self.along_y(plane, 0, buffer);
    }

    fn backward(&self, plane: &mut [f64], buffer: &mut Vec<Complex64>) {
        self.along_y(plane, 1, buffer);
        let (count, fft) = (self.nodes[0], &self.along_x.1);
        let (mut components, mut scratch) = (vec![0.0; 3 * count], fft.make_scratch_vec());
        for row in plane.chunks_mut(self.row) {
            for (component, modes) in components
                .chunks_mut(count)
                .zip(bytemuck::cast_slice_mut::<_, Complex64>(row).chunks_mut(count / 2 + 1))
            {
                (modes[0].im, modes[count / 2].im) = (0.0, 0.0);
                fft.process_with_scratch(modes, component, &mut scratch)
                    .expect("the lengths are the plan's");
            }
            for (axis, component) in components.chunks(count).enumerate() {
                component
                    .iter()
                    .zip(row.as_chunks_mut::<3>().0)
                    .for_each(|(value, triple)| triple[axis] = *value);
            }
            row.copy_within(..self.overhang, 3 * count);
        }
    }

    /// Applies the smooth part to the `columns` along z of one mode in `y`.
    fn multiply(&self, columns: &mut [Complex64], y: usize, [constant, slope]: [f64; 2]) {
        let (length, stride) = (self.nodes[2], columns.len() / 3);
        for (x, (along_x, x_factor)) in self.modes[0].iter().enumerate() {
            let (across, factor) = (along_x + self.modes[1][y].0, x_factor * self.modes[1][y].1);
            for (at, (along_z, z_factor)) in (x * length..).zip(&self.modes[2]) {
                let (wave, force) =
                    (across + along_z, [0, 1, 2].map(|axis| columns[at + axis * stride]));
                let square = wave.norm_squared();
                let scale = self.split.transform(square)
                    * (constant - slope * square / 6.0)
                    * factor
                    * z_factor;
                let pressure = (force[0] * wave.x + force[1] * wave.y + force[2] * wave.z)
                    / square.max(f64::MIN_POSITIVE);
                (0..3).for_each(|axis| {
                    columns[at + axis * stride] = (force[axis] - pressure * wave[axis]) * scale
                });
            }
        }
    }

    /// Replaces the forces on the mesh by their velocities, with Faxén's factor `constant − slope k²/6`.
    pub fn solve(&self, values: &mut [f64], faxen: [f64; 2]) {
        let (rows, plane) = (self.nodes[1], self.nodes[1] * self.row);
        values
            .par_chunks_mut(plane)
            .for_each_init(Vec::new, |buffer, plane| self.forward(plane, buffer));
        let mut by_y = Vec::from_iter((0..rows).map(|_| Vec::with_capacity(self.nodes[2])));
        values
            .chunks_mut(self.row)
            .enumerate()
            .for_each(|(index, row)| by_y[index % rows].push(bytemuck::cast_slice_mut(row)));
        by_y.into_par_iter().enumerate().for_each_init(Vec::new, |buffer, (y, mut rows)| {
            gather(&rows, self.columns(), buffer);
            self.across[1][0].process(buffer);
            self.multiply(buffer, y, faxen);
            self.across[1][1].process(buffer);
            scatter(buffer, &mut rows);
        });
        values
            .par_chunks_mut(plane)
            .for_each_init(Vec::new, |buffer, plane| self.backward(plane, buffer));
    }
}
