//! Pair grids for many shapes, against the paper's grids and the exact ones.

use super::{Section, gallery};
use crate::calibrate::pair::GAPS;
use crate::calibrate::pair::cases::TestCases;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::grid::{Layout, Triplet};
use crate::io::Destination;
use crate::io::frame::{Frame, Record, record};
use crate::plot::figure::Figure;
use crate::plot::{self, Axis, Panel, Series, Style};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;

const COLUMNS: [&str; 5] = ["0.5 R", "R", "2 R", "4 R", "10 R"];
/// The rods whose errors are plotted, and the gaps.
const PLOTTED: [&str; 2] = ["fat rod", "slender rod"];
const PLOTTED_GAPS: [usize; 3] = [1, 2, 3];

/// A particle, the budgets of its pair grids, and its rivals. The last of those is the baseline.
struct Case {
    name: &'static str,
    shape: Shape,
    budgets: &'static [usize],
    rivals: Vec<Options>,
}

fn cases() -> Result<Vec<Case>> {
    use Layout::{Aligned, Shifted};
    let paper = |grids: [([usize; 3], Layout); 4]| -> Result<Vec<Options>> {
        grids
            .into_iter()
            .map(|([a, b, c], layout)| Ok(Options::default().grid(Triplet::new(a, b, c)?, layout)))
            .collect()
    };
    let usual = |blobs| vec![Options::default().blobs(blobs)];
    let case = |name, shape, budgets, rivals| Case { name, shape, budgets, rivals };
    let fat = paper([
        ([4, 4, 6], Shifted),
        ([6, 4, 8], Shifted),
        ([10, 12, 10], Shifted),
        ([8, 12, 16], Aligned),
    ])?;
    let slender = paper([
        ([4, 15, 4], Shifted),
        ([3, 20, 6], Aligned),
        ([4, 30, 6], Shifted),
        ([5, 32, 10], Aligned),
    ])?;
    let mut cases = vec![
        case(PLOTTED[0], Shape::rod(4.0, 1.0)?, &[50, 72, 100, 200, 400][..], fat),
        case(PLOTTED[1], Shape::rod(20.0, 1.0)?, &[90, 160, 260], slender),
        case("ellipsoid", Shape::ellipsoid([2.0, 1.4, 1.0])?, &[100], usual(100)),
    ];
    for size in [12, 42, 162, 642].as_chunks::<1>().0 {
        cases.push(case("sphere", Shape::sphere(1.0)?, size, usual(size[0])));
    }
    let chosen = gallery::shapes()?
        .into_iter()
        .filter(|shape| ["cube", "boomerang", "helix", "red cell"].contains(&shape.0));
    cases.extend(chosen.map(|(name, shape)| case(name, shape, &[100], usual(100))));
    Ok(cases)
}

fn figure(errors: &Frame) -> Figure {
    let panel = |name: &str, column: &'static str| {
        let rows = errors
            .groups(&["shape"])
            .into_iter()
            .find(|rows| rows.key("shape") == name)
            .unwrap_or(errors.clone());
        let series = |(own, colour): (&Frame, usize)| Series {
            name: if own.key("match") == "rt" { "the paper's grids" } else { "pair grids" }.into(),
            style: Style::Dotted,
            colour,
            points: own
                .points("n_blobs", column)
                .into_iter()
                .map(|[blobs, error]| [blobs * blobs, error])
                .collect(),
        };
        let series: Vec<Series> = rows.groups(&["match"]).iter().zip([0, 3]).map(series).collect();
        let values = |axis: usize| {
            series.iter().flat_map(move |series| series.points.iter().map(move |point| point[axis]))
        };
        let (x, y) = (
            Axis::logarithmic("cost, in blobs squared", values(0)),
            Axis::logarithmic("worst pair error", values(1)),
        );
        Panel { series, ..Panel::new(format!("{name}, gap {column}"), x, y) }
    };
    Figure::new(
        "What a pair grid buys",
        PLOTTED.map(|name| PLOTTED_GAPS.map(|gap| panel(name, COLUMNS[gap])).into()).into(),
    )
}

pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Pair error against blob count");
    Destination::create_folder(&section.folder.join("grids"))?;
    let (mut errors, mut gains) = (Vec::<Record>::new(), Vec::<Record>::new());
    for Case { name, shape, budgets, rivals } in cases()? {
        let reference = Reference::of(&shape)?;
        let trial = TestCases::measuring(
            &Particle::with_reference(&shape, Some(&reference)),
            &GAPS,
            20,
            3,
        )?;
        let mut measured = |options: Options| -> Result<(Grid, Vec<f64>)> {
            let grid = calibrate_quietly(&shape, &options.reference(reference.clone()))?;
            let (found, mut row) = (
                trial.errors(&grid.model())?,
                record!["shape" => name, "match" => grid.matching.name(), "n_blobs" => grid.n_blobs],
            );
            row.extend(COLUMNS.into_iter().zip(found.iter().map(|&error| error.into())));
            row.extend(record!["strain_error" => grid.strain_error]);
            errors.push(row);
            Ok((grid, found))
        };
        let (rival, theirs) = rivals
            .into_iter()
            .map(&mut measured)
            .collect::<Result<Vec<_>>>()?
            .pop()
            .expect("each case has a rival");
        for &budget in budgets {
            let (grid, own) = measured(Options::default().blobs(budget).matching(Match::Pair))?;
            grid.save(
                section.folder.join(format!("grids/{}_pair_{budget}.json", name.replace(' ', "_"))),
            )?;
            let mut row = record!["shape" => name, "n_blobs" => budget, "against" => format!("{}, {} blobs", rival.matching.name(), rival.n_blobs)];
            row.extend(
                (0..GAPS.len())
                    .map(|k| (COLUMNS[k], ((10.0 * theirs[k] / own[k]).floor() / 10.0).into())),
            );
            gains.push(row);
            if (name, budget) == (PLOTTED[0], 72) {
                section.picture("pair_grid", &plot::grid::picture(&grid))?;
            }
        }
    }
    let errors: Frame = errors.into_iter().collect();
    section.picture("pair_error", &figure(&errors).draw())?;
    section.paragraph(
        "Each error is the worst of 22 poses that no fit used: 20 at random, side by side, and tip-on. The rods have\n\
         L/R = 4 and 20, the ellipsoid has the semi-axes 2, 1.4 and 1, and the last four shapes are the gallery's.\n\
         For those four, no error is put below that of the true motion it was measured against.",
    );
    section.table("pair_error", &errors)?;
    section.paragraph("How many times smaller the pair grid's error is. The files are in [grids](catalogue/grids).");
    section.table("pair_gain", &gains.into_iter().collect())
}
