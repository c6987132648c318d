//! Writes the results on swimmers: the error of two squirmers against their gap, with the fitted
//! slip and with the surface's slip sampled at the blobs. R is the particle's radius.

use std::sync::Arc;

use super::Section;
use super::gap_table::{gap_curve, with_gap_cells};
use crate::calibrate::cases::TestCases;
use crate::calibrate::pair::GAPS;
use crate::calibrate::swimmer::sampled_slip;
use crate::calibrate::{Match, Options, calibrate_quietly, slip};
use crate::error::Result;
use crate::io::tables::{self, record};
use crate::plot::figure::Figure;
use crate::plot::{self, Panel, Series, Style};
use crate::reference::Particle;
use crate::reference::cases::Truth;
use crate::reference::swimmer::LoneSwimmer;
use crate::shape::Shape;
use crate::slip::{SlipField, SurfaceSlip};

/// The number of random poses at each gap, and their seed.
const POSES: usize = 20;
const SEED: u64 = 3;

pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Two squirmers");
    let puller = SurfaceSlip::Squirmer([1.0, 3.0]);
    let shapes = [
        ("sphere", Shape::sphere(1.0)?, 42),
        ("spheroid", Shape::spheroid(4.0, 1.0)?, 90),
        ("fat rod", Shape::rod(4.0, 1.0)?, 72),
    ];
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (name, shape, blobs) in shapes {
        let (particle, field) = (Particle::new(&shape), SlipField::new(&shape, &puller)?);
        let lone = Arc::new(LoneSwimmer::new(&particle, &field)?);
        let truth = Truth { particle: &particle, swimmer: Some(&lone) };
        let cases = TestCases::swimming(truth, &GAPS, POSES, SEED, None)?;
        let mut curves = Vec::new();
        for (matching, colour) in [(Match::Rt, 0), (Match::Pair, 3)] {
            let grid = slip(
                &calibrate_quietly(&shape, &Options::default().blobs(blobs).matching(matching))?,
                &puller,
            )?;
            let sampled = Vec::from_iter(
                sampled_slip(&shape, &field, &grid.model()).into_iter().map(Into::into),
            );
            let bodies = [
                ("sampled", grid.body()?.with_slip(&sampled)?, Style::Dashed),
                ("fitted", grid.body()?, Style::LineWithDots),
            ];
            for (slip, body, style) in bodies {
                let errors = cases.swimming_errors(&body, lone.scales)?;
                let row = record!["shape" => name, "match" => matching.name(), "n_blobs" => grid.n_blobs, "slip" => slip];
                rows.push(with_gap_cells(row, &errors));
                curves.push(Series {
                    style,
                    ..gap_curve(format!("{}-grid, {slip} slip", matching.name()), colour, errors)
                });
            }
            if (name, matching) == ("spheroid", Match::Pair) {
                section.picture("puller", &plot::grid_or_swimmer(&grid))?;
            }
        }
        panels.push(Panel::log_log(
            &format!("{name}, up to {blobs} blobs"),
            "gap / R",
            "error / swimming speed",
            curves,
        ));
    }
    section.picture(
        "squirmer_pairs",
        &Figure::new("Two squirmers with B2 = 3 B1", vec![panels]).draw(),
    )?;
    section.paragraph(
        "Each error is the largest in a velocity, or in R times a spin, over the swimming speed. It is the worst of 22\n\
         poses: 20 at random, side by side, and head to head. The spheroid and the rod are twice as long as they are wide.\n\
         The sampled slip is the surface's, at the point nearest to each blob.",
    );
    section.table("squirmer_pairs", &tables::table(rows))
}
