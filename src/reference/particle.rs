//! A shape, with what has been computed of its response so far.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use nalgebra::Matrix6;

use super::Reference;
use super::ellipsoid::{self, EllipsoidMethod};
use super::panels::{self, PanelMethod};
use super::properties::intrinsic_viscosity;
use super::response::{Discretiser, Resolution, RigidResponse};
use super::rings::RingMethod;
use crate::error::{Result, unmet};
use crate::kernel::rigid::{resized, strain_modes};
use crate::linalg::{dynamic, worst_load_error};
use crate::memory;
use crate::monitor::check_cancelled;
use crate::shape::{Pose, Shape};

/// How many bytes of responses a shape keeps for reuse. Those of rings are quick to make again.
const RING_CACHE: usize = 120 << 20;
const CACHE: usize = 1000 << 20;

pub struct Particle {
    pub shape: Shape,
    method: OnceLock<Box<dyn Discretiser>>,
    /// The best so far, and the tolerance that was asked of it.
    reference: Mutex<Option<(Reference, f64)>>,
    responses: Mutex<HashMap<Resolution, Arc<RigidResponse>>>,
}

pub type PosedParticle<'a> = (&'a Particle, Pose);

fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().expect("no thread panics while it holds a cache")
}

impl Particle {
    pub fn new(shape: &Shape) -> Self {
        Self::with_reference(shape, None)
    }

    /// It keeps a `reference` that our own panels gave, since that takes seconds to compute again.
    pub fn with_reference(shape: &Shape, reference: Option<&Reference>) -> Self {
        let ours = reference
            .filter(|known| known.source == panels::SOURCE && known.intrinsic_viscosity.is_some());
        let reference =
            Mutex::new(ours.and_then(|known| Some((known.clone(), known.estimated_error?))));
        Self {
            shape: shape.clone(),
            method: OnceLock::new(),
            reference,
            responses: Mutex::default(),
        }
    }

    pub(crate) fn method(&self) -> &dyn Discretiser {
        // Not `get_or_init` alone: a method may use the thread pool as it starts.
        if self.method.get().is_none() {
            let method: Box<dyn Discretiser> =
                match (self.shape.revolved(), self.shape.solid().semi_axes()) {
                    (Some(body), _) => Box::new(RingMethod::new(body)),
                    (_, Some(axes)) if axes.max() <= ellipsoid::LONGEST * axes.min() => {
                        Box::new(EllipsoidMethod(axes))
                    }
                    _ => Box::new(PanelMethod::new(&self.shape)),
                };
            self.method.get_or_init(|| method);
        }
        &**self.method.get().expect("it has just been set")
    }

    /// Whether its motion among others can be had to only about 1e-4.
    pub fn is_coarse(&self) -> bool {
        self.method().is_coarse()
    }

    /// For a shape without an axis, the accuracy among others that takes some seconds.
    pub fn attainable_accuracy(&self) -> Option<f64> {
        self.shape.revolved().is_none().then(|| if self.is_coarse() { 5e-4 } else { 5e-5 })
    }

    pub(crate) fn resolved(&self, resolution: Resolution) -> Result<Arc<RigidResponse>> {
        let key = self.method().settled(resolution);
        if let Some(known) = locked(&self.responses).get(&key) {
            return Ok(known.clone());
        }
        let work = format!("the response of this {} to its neighbours", self.shape);
        memory::check(self.method().peak_bytes(resolution), &work, "widen the gap")?;
        let resolved = self.method().response(resolution).map(RigidResponse::new);
        check_cancelled()?;
        let resolved = resolved?;
        let resolved = Arc::new(
            resolved
                .ok_or_else(|| unmet!("the reference solver broke down on this {}", self.shape))?,
        );
        let mut cache = locked(&self.responses);
        if cache.values().map(|known| known.response.bytes()).sum::<usize>()
            > self.shape.revolved().map_or(CACHE, |_| RING_CACHE)
        {
            cache.clear();
        }
        cache.insert(key, resolved.clone());
        Ok(resolved)
    }

    pub fn reference(&self) -> Result<Reference> {
        let known = locked(&self.reference).clone();
        let (reference, tolerance) = known.map_or_else(
            || Reference::quietly_of(&self.shape).map(|found| (found, super::USUAL_TOLERANCE)),
            Ok,
        )?;
        *locked(&self.reference) = Some((reference.clone(), tolerance));
        Ok(reference)
    }

    /// Makes a coarse body's own mobility as good as `tolerance`, if that can be done.
    pub(super) fn sharpen(&self, tolerance: f64) -> Result<()> {
        let asked =
            locked(&self.reference).as_ref().map_or(super::USUAL_TOLERANCE, |known| known.1);
        if self.is_coarse() && tolerance < asked && self.shape.solid().semi_axes().is_none() {
            let reference = panels::single_body(&self.shape, tolerance, panels::FULL)?;
            *locked(&self.reference) = Some((reference, tolerance));
        }
        Ok(())
    }

    /// Its true mobility alone, in its own frame.
    pub fn mobility_alone(&self) -> Result<Matrix6<f64>> {
        Ok(self.reference()?.matrix())
    }

    /// What must be added to a response's mobility, in the method's unit.
    pub(super) fn correction(&self, resolved: &RigidResponse) -> Result<Matrix6<f64>> {
        Ok(if self.is_coarse() {
            self.unit_mobility()? - resolved.mobility
        } else {
            Matrix6::zeros()
        })
    }

    fn unit_mobility(&self) -> Result<Matrix6<f64>> {
        Ok(resized(&self.mobility_alone()?, 1.0 / self.method().unit()))
    }

    /// The error that a response leaves in its own mobility, against another method's.
    pub(super) fn error_alone(&self, resolution: Resolution) -> Result<f64> {
        if self.is_coarse() {
            return Ok(self.reference()?.estimated_error.unwrap_or(0.0));
        }
        Ok(2.0
            * worst_load_error(
                &dynamic(&self.resolved(resolution)?.mobility),
                &dynamic(&self.unit_mobility()?),
            ))
    }
}

impl Reference {
    /// The rise in a dilute suspension's viscosity over its volume fraction, for bodies in all
    /// orientations and without Brownian stress: 2.5 for spheres. It is good to about 1e-6 for
    /// smooth bodies of revolution and ellipsoids, and to about 1e-3 for the rest.
    pub fn intrinsic_viscosity(&self, shape: &Shape) -> Result<f64> {
        if let Some(known) = self.intrinsic_viscosity.or(shape.is_sphere().then_some(2.5)) {
            return Ok(known);
        }
        let (particle, has_corners) = (
            Particle::new(shape),
            shape.revolved().is_some_and(|body| body.meridian.corners() > 0),
        );
        let (method, resolution) = (
            particle.method(),
            Resolution::new(if has_corners { 4.0 } else { 7.0 }, f64::INFINITY),
        );
        // Slender bodies and those with many corners are quicker on panels.
        if method.is_coarse() || method.stokeslets(resolution).is_none_or(|count| count > 5000) {
            let solved = panels::single_body(shape, 3e-4, panels::BRIEF)?;
            return solved.intrinsic_viscosity(shape);
        }
        let body = particle.resolved(resolution)?;
        let straining = body
            .free_motion(strain_modes(body.response.targets()))
            .1
            .dot(&strain_modes(body.response.sources()));
        Ok(intrinsic_viscosity(straining * method.unit().powi(3), shape))
    }
}
