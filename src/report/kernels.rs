//! Writes the results on other kernels: what the usual recipes for regularised Stokeslets achieve, beside
//! calibrated grids in each kernel.
//!
//! A recipe spreads points evenly on the particle's own surface. It takes the regularisation length
//! ε either as half their spacing, or as the value that is best for the particle alone, which tank
//! experiments aim at.

use super::Section;
use super::gap_table::with_gap_cells;
use crate::calibrate::cases::TestCases;
use crate::calibrate::check::with_best_radius;
use crate::calibrate::pair::GAPS;
use crate::calibrate::{Match, Options, calibrate_quietly};
use crate::error::{Result, unmet};
use crate::grid::scatter::{BlobLayer, surface_points};
use crate::io::Destination;
use crate::io::tables::{self, DataFrame, Queries, record};
use crate::kernel::blob::Kernel;
use crate::kernel::regularised::EPSILON;
use crate::mobility::model::BlobModel;
use crate::plot::figure::Figure;
use crate::plot::{Panel, Series, Style};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;
use crate::shape::symmetry::PointGroup;

/// The recipes are measured with each of these numbers of points.
const RECIPE_POINTS: [usize; 5] = [42, 72, 150, 300, 600];
/// The number of random poses at each gap, and their seed.
const POSES: usize = 4;
const SEED: u64 = 3;

/// So many points on a shape's surface, as regularised Stokeslets with ε half their spacing.
fn rule_of_thumb(shape: &Shape, points: usize) -> Result<BlobModel> {
    let (solid, trivial) = (shape.solid(), PointGroup::trivial());
    let samples = surface_points(solid, shape.area(), points);
    let layer = BlobLayer::new(solid, &trivial, &samples, points, 1e-3 * shape.radius());
    let layer =
        layer.ok_or_else(|| unmet!("{points} points could not be spread on the {shape}"))?;
    Ok(BlobModel::new(layer.blobs(0.0), layer.spacing / 2.0 / EPSILON, Kernel::Regularised))
}

/// Plots one `column` of a shape's errors against the number of points. Calibrated grids have no
/// error alone.
fn panel(errors: &DataFrame, shape: &str, column: &str) -> Panel {
    let curve = |(colour, rows): (usize, &DataFrame)| {
        let points =
            rows.points("points", column).into_iter().filter(|point| point[1] > 1e-10).collect();
        Series { name: rows.key("model"), style: Style::LineWithDots, colour, points }
    };
    let series =
        errors.with("shape", shape).groups(&["model"]).iter().enumerate().map(curve).collect();
    let title = if column == "alone" {
        format!("{shape}, alone")
    } else {
        format!("{shape}, gap {column}")
    };
    Panel::log_log(&title, "points", "error under the worst load", series)
}

/// Measures the recipes and the calibrated grids, and saves the grids.
pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Recipes against calibrated grids");
    Destination::create_folder(&section.folder.join("grids"))?;
    let cases = [
        ("sphere", Shape::sphere(1.0)?, [42, 162]),
        ("rod", Shape::rod(4.0, 1.0)?, [72, 198]),
        ("helix", Shape::helix(1.0, 2.0, 2.5, 0.3)?, [100, 200]),
    ];
    let mut rows = Vec::new();
    for (name, shape, counts) in &cases {
        let reference = Reference::of(shape)?;
        let tests = TestCases::measuring(
            &Particle::with_reference(shape, Some(&reference)),
            &GAPS,
            POSES,
            SEED,
        )?;
        let mut measure = |kind: &str, model: &BlobModel, alone: f64| -> Result<()> {
            let row = record!["shape" => *name, "model" => kind, "points" => model.positions.len(), "alone" => alone];
            rows.push(with_gap_cells(row, &tests.errors(model)?));
            Ok(())
        };
        for points in RECIPE_POINTS {
            let model = rule_of_thumb(shape, points)?;
            let (error, tuned, tuned_error) = with_best_radius(&model, &reference)?;
            measure("ε half the spacing", &model, error)?;
            measure("the best ε", &tuned, tuned_error)?;
        }
        for (kernel, &count) in Kernel::ALL
            .into_iter()
            .flat_map(|kernel| counts.iter().map(move |count| (kernel, count)))
        {
            let options = Options::default().blobs(count).matching(Match::Pair).kernel(kernel);
            let grid = calibrate_quietly(shape, &options.reference(reference.clone()))?;
            grid.save(section.folder.join(format!("grids/{name}_{}_{count}.json", kernel.name())))?;
            measure(&format!("{} pair grid", kernel.name()), &grid.model(), grid.max_error)?;
        }
    }
    let errors = tables::table(rows);
    let row = |(name, ..): &(&str, _, _)| {
        ["alone", "R", "4 R"].map(|column| panel(&errors, name, column)).into()
    };
    section.picture(
        "kernels",
        &Figure::new(
            "Recipes for regularised Stokeslets, and calibrated grids",
            cases.iter().map(row).collect(),
        )
        .draw(),
    )?;
    section.paragraph(
        "The two recipes are regularised Stokeslets, spread evenly on the surface. The best ε is the one with the least\n\
         error alone. Each pair error is the worst of six poses. The rod has L/R = 4, and the helix is the gallery's.\n\
         No error of the helix is put below that of the true motion it was measured against.\n\
         The calibrated grids are exact alone, and their files are in [grids](kernels/grids).",
    );
    section.table("kernels", &errors)
}
