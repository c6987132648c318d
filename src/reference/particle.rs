//! A shape, with what has been computed of its response so far.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use nalgebra::Matrix6;

use super::Reference;
use super::response::{Discretiser, Fineness, Resolved};
use super::rings::RingMethod;
use crate::error::{Result, unmet};
use crate::linalg::{Matrix, unit_free_error};
use crate::shape::{Pose, Shape};

/// How many bytes of responses a shape keeps for reuse.
const CACHE_BYTES: usize = 120 << 20;

pub struct Particle {
    pub shape: Shape,
    method: OnceLock<Box<dyn Discretiser>>,
    reference: OnceLock<Reference>,
    responses: Mutex<HashMap<Fineness, Arc<Resolved>>>,
}

pub type PosedParticle<'a> = (&'a Particle, Pose);

impl Particle {
    pub fn new(shape: &Shape) -> Self {
        Self {
            shape: shape.clone(),
            method: OnceLock::new(),
            reference: OnceLock::new(),
            responses: Mutex::default(),
        }
    }

    pub(super) fn method(&self) -> &dyn Discretiser {
        &**self.method.get_or_init(|| {
            Box::new(RingMethod::new(self.shape.revolved().expect("every shape has an axis")))
        })
    }

    pub(super) fn resolved(&self, fineness: Fineness) -> Result<Arc<Resolved>> {
        let cache = || self.responses.lock().expect("no thread panics while it holds the cache");
        if let Some(known) = cache().get(&fineness) {
            return Ok(known.clone());
        }
        let resolved = Resolved::new(self.method().response(fineness)?);
        let resolved = Arc::new(
            resolved
                .ok_or_else(|| unmet!("the reference solver broke down on this {}", self.shape))?,
        );
        let mut cache = cache();
        if cache.values().map(|known| known.response.bytes()).sum::<usize>() > CACHE_BYTES {
            cache.clear();
        }
        cache.insert(fineness, resolved.clone());
        Ok(resolved)
    }

    /// Its true mobility alone, in its own frame.
    pub fn mobility_alone(&self) -> Result<Matrix6<f64>> {
        Ok(self.reference()?.matrix(2))
    }

    fn reference(&self) -> Result<&Reference> {
        // Not `get_or_init`: the solver can fail, and uses the thread pool.
        if let Some(known) = self.reference.get() {
            return Ok(known);
        }
        let reference = Reference::of(&self.shape)?;
        Ok(self.reference.get_or_init(|| reference))
    }

    /// How far a response's rigid part is from the mobility, which another method gives.
    pub(super) fn error_alone(&self, fineness: Fineness) -> Result<f64> {
        let truth = self.reference()?.resized(1.0 / self.method().unit()).matrix(2);
        let [model, truth] = [self.resolved(fineness)?.mobility, truth]
            .map(|matrix| Matrix::from_column_slice(6, 6, matrix.as_slice()));
        Ok(unit_free_error(&model, &truth))
    }
}
