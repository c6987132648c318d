//! A shape together with its numerical method, and caches of its mobility and of its responses to
//! incident flows.
//!
//! A body of revolution uses rings of Stokeslets, an ellipsoid that is not too long uses Stokeslets
//! on an inner ellipsoid, and any other shape uses boundary elements on flat panels. Whatever else
//! differs between the three methods is asked of the [`Discretiser`].

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use nalgebra::Matrix6;

use super::Reference;
use super::ellipsoid::{EllipsoidMethod, MAX_AXIS_RATIO};
use super::methods::DEFAULT_TOLERANCE;
use super::panels::{self, PanelMethod};
use super::properties::intrinsic_viscosity;
use super::response::{Discretiser, Resolution, RigidResponse, breakdown};
use super::rings::RingMethod;
use crate::error::Result;
use crate::kernel::rigid::{resized, strain_modes};
use crate::linalg::{dynamic, worst_load_error};
use crate::memory;
use crate::monitor::check_cancelled;
use crate::shape::{Pose, Shape};

pub struct Particle {
    pub shape: Shape,
    method: OnceLock<Box<dyn Discretiser>>,
    /// The most accurate mobility so far, and the tolerance with which it was computed.
    reference: Mutex<Option<(Reference, f64)>>,
    responses: Mutex<HashMap<Resolution, Arc<RigidResponse>>>,
}

pub type PosedParticle<'a> = (&'a Particle, Pose);

pub(super) fn locked<T>(cache: &Mutex<T>) -> MutexGuard<'_, T> {
    cache.lock().expect("no thread panics while it holds a cache")
}

impl Particle {
    pub fn new(shape: &Shape) -> Self {
        Self::with_reference(shape, None)
    }

    /// A particle that reuses `reference` if it came from the panel solver, which takes seconds.
    pub fn with_reference(shape: &Shape, reference: Option<&Reference>) -> Self {
        let reusable = reference
            .filter(|known| known.source == panels::SOURCE && known.intrinsic_viscosity.is_some())
            .and_then(|known| Some((known.clone(), known.estimated_error?)));
        let (shape, reference) = (shape.clone(), Mutex::new(reusable));
        Self { shape, method: OnceLock::new(), reference, responses: Mutex::default() }
    }

    /// The numerical method for this shape, which is set up on first use.
    pub(crate) fn method(&self) -> &dyn Discretiser {
        if let Some(method) = self.method.get() {
            return &**method;
        }
        // Setting up may use the thread pool, which could deadlock inside `get_or_init`.
        let semi_axes = self.shape.solid().semi_axes();
        let method: Box<dyn Discretiser> = match (self.shape.revolved(), semi_axes) {
            (Some(body), _) => Box::new(RingMethod::new(body)),
            (_, Some(axes)) if axes.max() <= MAX_AXIS_RATIO * axes.min() => {
                Box::new(EllipsoidMethod { semi_axes: axes })
            }
            _ => Box::new(PanelMethod::new(&self.shape)),
        };
        &**self.method.get_or_init(|| method)
    }

    /// See [`Discretiser::attainable_accuracy`]. Rings have no such limit, so a body of revolution
    /// is spared the work of setting them up.
    pub fn attainable_accuracy(&self) -> Option<f64> {
        self.shape.revolved().map_or_else(|| self.method().attainable_accuracy(), |_| None)
    }

    /// The particle's response at a resolution, from the cache if possible.
    pub(crate) fn response(&self, resolution: Resolution) -> Result<Arc<RigidResponse>> {
        let method = self.method();
        let key = method.canonical(resolution);
        if let Some(known) = locked(&self.responses).get(&key) {
            return Ok(known.clone());
        }
        let work = format!("the response of this {} to its neighbours", self.shape);
        memory::check(method.peak_bytes(resolution), &work, "widen the gap")?;
        let response = method.response(resolution).map(RigidResponse::new);
        // A cancelled factorisation looks like a breakdown, so a cancellation is reported first.
        check_cancelled()?;
        let response = Arc::new(response?.ok_or_else(|| breakdown(&self.shape))?);
        let mut cache = locked(&self.responses);
        let cached_bytes: usize = cache.values().map(|known| known.response.bytes()).sum();
        if cached_bytes > method.cache_bytes() {
            cache.clear();
        }
        cache.insert(key, response.clone());
        Ok(response)
    }

    /// The mobility of the lone particle with its source and error, from the cache if possible.
    pub fn reference(&self) -> Result<Reference> {
        if let Some((known, _)) = &*locked(&self.reference) {
            return Ok(known.clone());
        }
        let reference = Reference::of_without_warning(&self.shape)?;
        *locked(&self.reference) = Some((reference.clone(), DEFAULT_TOLERANCE));
        Ok(reference)
    }

    /// Recomputes the lone particle's mobility to a tighter `tolerance`, if the responses depend on
    /// that mobility and it has no closed form.
    pub(super) fn refine_reference(&self, tolerance: f64) -> Result<()> {
        let previous = locked(&self.reference).as_ref().map_or(DEFAULT_TOLERANCE, |known| known.1);
        let has_closed_form = self.shape.solid().semi_axes().is_some();
        if self.method().needs_mobility_correction() && tolerance < previous && !has_closed_form {
            let reference = panels::single_body(&self.shape, tolerance, panels::MAX_FACETS)?;
            *locked(&self.reference) = Some((reference, tolerance));
        }
        Ok(())
    }

    /// The true mobility of the lone particle, in its own frame.
    pub fn mobility_alone(&self) -> Result<Matrix6<f64>> {
        Ok(self.reference()?.matrix())
    }

    /// The true mobility of the lone particle, in the method's unit of length.
    pub(super) fn scaled_mobility(&self) -> Result<Matrix6<f64>> {
        Ok(resized(&self.mobility_alone()?, 1.0 / self.method().unit()))
    }

    /// An error bound for the lone particle's mobility at a resolution. Unless the mobility is
    /// corrected, the bound is twice its difference from the independent single-body solution.
    pub(super) fn error_alone(&self, resolution: Resolution) -> Result<f64> {
        if self.method().needs_mobility_correction() {
            return Ok(self.reference()?.estimated_error.unwrap_or(0.0));
        }
        let mobility = dynamic(&self.response(resolution)?.mobility);
        Ok(2.0 * worst_load_error(&mobility, &dynamic(&self.scaled_mobility()?)))
    }
}

impl Reference {
    /// The relative rise in a dilute suspension's viscosity over its volume fraction, for bodies in
    /// all orientations and without Brownian stress: 2.5 for spheres. The value is good to about
    /// 1e-6 for smooth bodies of revolution and ellipsoids, and to about 1e-3 for the rest.
    pub fn intrinsic_viscosity(&self, shape: &Shape) -> Result<f64> {
        if let Some(known) = self.intrinsic_viscosity.or(shape.is_sphere().then_some(2.5)) {
            return Ok(known);
        }
        let particle = Particle::new(shape);
        let method = particle.method();
        let resolution = Resolution::new(method.strain_digits(), f64::INFINITY);
        // Slender bodies and those with many corners are quicker on panels.
        let is_too_large = method.stokeslet_count(resolution).is_none_or(|count| count > 5000);
        if method.needs_mobility_correction() || is_too_large {
            let solved = panels::single_body(shape, 3e-4, panels::DEFAULT_MAX_FACETS)?;
            return solved.intrinsic_viscosity(shape);
        }
        let body = particle.response(resolution)?;
        let (_, forces) = body.free_motion(strain_modes(body.response.targets()));
        let strain_work = forces.dot(&strain_modes(body.response.sources()));
        Ok(intrinsic_viscosity(strain_work * method.unit().powi(3), shape))
    }
}
