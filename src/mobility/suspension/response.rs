//! What steps in time need of a configuration besides its velocities: random loads, and the response to contacts.

use nalgebra::DVector;

use super::close_pair::ClosePair;
use super::configuration::Configuration;
use super::equations::{Equations, Prepared};
use super::noise::{self, Normals};
use super::preconditioner::Preconditioner;
use super::settings::Settings;
use super::stiff_pairs::StiffPairs;
use crate::error::{Result, invalid};
use crate::linalg::{Matrix, product, solve_square};

/// The blobs' random forces are done once a step changes them by this share. Their error is then a third of that.
const NOISE_TOLERANCE: f64 = 1e-2;

impl Configuration {
    /// Whether it has been solved by iteration.
    pub(super) fn is_iterative(&self) -> bool {
        self.equations.iter().any(Equations::is_iterative)
    }

    /// Refuses a tree that is held at two bodies. That is a loop through the lab, which random steps would not keep closed.
    pub(crate) fn check_anchors(&self) -> Result<()> {
        self.kinematics.second_anchor(&self.setup, &self.bodies)?.map_or(Ok(()), |body| {
            Err(invalid!(
                "with ‹kT›, jointed bodies may be held at only one of them, and body {} is a second; tie it with a stiff spring instead",
                body + 1
            ))
        })
    }

    /// Loads whose covariance is the resistance at viscosity 1, times that of the `normals`.
    pub(crate) fn random_loads(&mut self, normals: Normals) -> Result<Vec<f64>> {
        let settings = Settings { tolerance: Some(NOISE_TOLERANCE), ..self.setup.settings.clone() };
        let (system, prepared) = self.equations[0].prepared(&settings)?;
        let white = Matrix::from_fn(system.blob_rows(), 1, |_, _| normals());
        let forces = match prepared {
            Prepared::Direct(direct) => direct.random_forces(system, white),
            Prepared::Iterative(iterative) => {
                noise::blob_forces(system, &iterative.approximate_sum, white, NOISE_TOLERANCE)?
            }
        };
        Ok(noise::loads(system, &forces, normals))
    }

    /// The dense resistance of a configuration that is not solved by iteration.
    fn resistance(&mut self) -> Result<Matrix> {
        if let [equations] = &mut self.equations[..]
            && let (system, Prepared::Direct(direct)) = equations.prepared(&self.setup.settings)?
        {
            return Ok(direct.resistance(system));
        }
        let size = 6 * self.bodies.len();
        Ok(solve_square(&self.systems_mobility()?.matrix(), Matrix::identity(size, size)))
    }

    /// The motion under some `loads` alone, at viscosity 1 and with some `springs` as further resistances. Without a
    /// `tolerance`, an iterative solve stops at its preconditioner.
    pub(super) fn response(
        &mut self,
        loads: Vec<f64>,
        springs: Vec<ClosePair>,
        tolerance: Option<f64>,
    ) -> Result<DVector<f64>> {
        let loads = Matrix::from_vec(loads.len(), 1, loads);
        if !self.is_iterative() {
            let mut resistance = self.resistance()?;
            springs.iter().for_each(|spring| spring.add_resistance(&mut resistance));
            let mobility = self.kinematics.mobility(&resistance, self.equations.len() < 2).0;
            return Ok(product(&mobility, &loads).column(0).into());
        }
        let (system, Prepared::Iterative(iterative)) =
            self.equations[0].prepared(&self.setup.settings)?
        else {
            unreachable!()
        };
        let passive = system.corrections.iter().map(|pair| ClosePair {
            slip_loads: Default::default(),
            first_moment: None,
            ..*pair
        });
        let with_springs = passive.chain(springs).collect();
        let films = std::mem::replace(&mut system.corrections, with_springs);
        let mut respond = || {
            if tolerance.is_none() {
                return Ok(StiffPairs::new(system)?.velocities(system, loads.as_slice()));
            }
            let summation = self.setup.settings.summation;
            let settings = Settings {
                tolerance,
                summation,
                needs_few_digits: true,
                ignores_slip: true,
                ..Settings::default()
            };
            let rhs = system.right_hand_side(&loads, &DVector::zeros(loads.len()), &settings);
            let own =
                std::mem::replace(&mut iterative.preconditioner, Preconditioner::new(system)?);
            let solved = iterative.solve(system, &rhs, None, &settings);
            iterative.preconditioner = own;
            Ok(solved?.1.iter().skip(system.blob_rows()).map(|motion| motion * rhs.unit).collect())
        };
        let motion = respond();
        system.corrections = films;
        motion.map(DVector::from_vec)
    }
}
