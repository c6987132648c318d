//! All that stays the same from one configuration to the next: the kinds of body, the fluid, and how
//! close pairs are corrected.

use std::sync::Arc;

use super::body::{Body, PosedBody};
use super::kind_checks;
use super::settings::Settings;
use crate::error::Result;
use crate::fluid::{Clearing, Fluid};
use crate::reference::PosedParticle;
use crate::reference::ensemble::Accuracy;
use crate::reference::pairs::PairReferences;

/// What is added to the blobs' resistance where bodies are close.
#[derive(Clone, Copy, PartialEq)]
pub enum Corrections {
    None,
    Films,
    /// The true resistance of each pair whose gap is under this one.
    Exact(f64),
}

#[derive(Clone)]
pub struct Setup {
    pub kinds: Vec<Body>,
    pub settings: Settings,
    pub fluid: Fluid,
    pub corrections: Corrections,
    /// The accuracy asked of the reference solver, for all the bodies or for each corrected pair.
    pub accuracy: Accuracy,
    /// The cache of the true resistances of close pairs.
    pub pair_references: Arc<PairReferences>,
}

impl Setup {
    /// Refuses settings that do not suit the kinds of body.
    pub fn new(kinds: Vec<Body>, settings: Settings) -> Result<Self> {
        settings.check()?;
        kind_checks::check_kinds(&kinds, &settings)?;
        let particles =
            kinds.iter().flat_map(|kind| &kind.particle).filter(|_| settings.needs_reference());
        let attainable = particles.filter_map(|particle| particle.attainable_accuracy());
        let accuracy = settings.reference_accuracy(attainable.reduce(f64::max));
        let pair_references = Arc::new(PairReferences::new(accuracy));
        let fluid =
            Fluid::new(kind_checks::common_kernel(&kinds, &settings)?, settings.boundary()?)?;
        for (number, kind) in (1..).zip(&kinds).filter(|_| fluid.boundary.lattice().is_some()) {
            // A body may lie across a box that is far shorter than itself.
            fluid.boundary.check_room(
                kind.least_width().max(1e-2 * kind.size()),
                format!("a body of structure {number}"),
            )?;
        }
        let has_films = settings.lubrication
            && !settings.needs_reference()
            && kinds.iter().any(|kind| kind.films.is_some());
        let corrections = settings.pair_cutoff.map_or(Corrections::None, Corrections::Exact);
        let setup = Self { kinds, settings, fluid, corrections, accuracy, pair_references };
        Ok(if has_films { setup.with_films() } else { setup })
    }

    /// The same setup for blobs with lubrication. A film can only add resistance, so the blobs at the wall
    /// must not have too much.
    pub fn with_films(self) -> Self {
        Self {
            fluid: self.fluid.cleared_by(Clearing::Shrinking),
            corrections: Corrections::Films,
            ..self
        }
    }

    pub fn uses_blobs(&self) -> bool {
        self.settings.uses_blobs()
    }

    /// Whether bodies of a `kind` get films.
    pub fn lubricates(&self, kind: usize) -> bool {
        self.corrections == Corrections::Films && self.kinds[kind].films.is_some()
    }

    /// Lists the bodies' true particles. Every kind must have a shape, or the indices would shift.
    pub fn particles(&self, bodies: &[PosedBody]) -> Vec<PosedParticle<'_>> {
        let posed = |&(kind, pose): &PosedBody| Some((self.kinds[kind].particle.as_deref()?, pose));
        bodies.iter().filter_map(posed).collect()
    }
}
