//! The lengths with which lubrication corrects one grid, and the error that is left.
//!
//! `usual` guesses the lengths from the blobs' spacing. `cases` finds the true motion in every kind of
//! contact that the shape has, and `fit` moves the lengths to match it. That takes a second or more,
//! so it waits until a film first needs it, unless the grid's file has the result. `estimate` turns the
//! errors that the fit leaves into one for any contact.

mod cases;
mod estimate;
mod fit;
mod subject;
mod usual;

use std::sync::OnceLock;

use crate::error::Result;
use crate::lubrication::{FilmLengths, Lubrication};
use crate::monitor::{Task, check_cancelled, warn};
use crate::warning::Warning;
pub use cases::Neighbour;
pub use estimate::{MAX_MISMATCH, NOTICEABLE_ERROR};
pub use subject::{GridRecord, Prior, Subject};

/// A grid with its lengths, each of which is fitted when it is first asked for.
pub struct Films {
    pub subject: Subject,
    lengths: [OnceLock<FilmLengths>; 2],
}

impl Films {
    pub fn new(subject: Subject) -> Self {
        let stored = |neighbour| {
            let Lubrication { pair, wall } = subject.record.lubrication.as_ref()?;
            Some(if neighbour == Neighbour::Wall { wall } else { pair })
                .filter(|lengths| lengths.is_complete())
                .map(|lengths| OnceLock::from(lengths.clone()))
        };
        let lengths = Neighbour::ALL.map(|neighbour| stored(neighbour).unwrap_or_default());
        Self { subject, lengths }
    }

    /// The lengths beside a `neighbour`, if they need no more work.
    pub fn known(&self, neighbour: Neighbour) -> Option<&FilmLengths> {
        self.lengths[neighbour as usize].get()
    }

    /// The lengths beside a `neighbour`.
    pub fn lengths(&self, neighbour: Neighbour) -> Result<&FilmLengths> {
        // `get_or_init` cannot do the work, which may fail and which uses the thread pool.
        if let Some(known) = self.known(neighbour) {
            return Ok(known);
        }
        let task = Task::open("fitting the lengths of lubrication");
        let usual = usual::lengths(&self.subject, neighbour);
        let fitted = cases::solved(&self.subject, neighbour, &task)
            .and_then(|cases| fit::fitted(&self.subject, neighbour, &cases, &usual));
        check_cancelled()?;
        let lengths = fitted.unwrap_or_else(|reason| {
            warn(Warning::FilmsNotFitted { reason: reason.to_string() });
            usual
        });
        Ok(self.lengths[neighbour as usize].get_or_init(|| lengths))
    }

    /// All the lengths, for a grid file.
    pub fn lubrication(&self) -> Result<Lubrication> {
        let [pair, wall] = Neighbour::ALL.map(|neighbour| self.lengths(neighbour).cloned());
        Ok(Lubrication { pair: pair?, wall: wall? })
    }
}
