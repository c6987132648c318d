//! Writes the folder of `bulk`, and the results on suspensions: the curves of five shapes, and the errors of grids for spheres.

use std::path::Path;

use super::Section;
use super::driven::{bare_rt_grid, usual_shell};
use super::gallery::smooth_red_cell;
use crate::bulk::{Bulk, BulkTable, PROPERTIES, on_the_same_packings};
use crate::calibrate::{Match, Options, calibrate_quietly};
use crate::error::{Error, Result};
use crate::io::Destination;
use crate::io::tables::{self, Record, TableFile, record};
use crate::mobility::suspension::Body;
use crate::monitor::warn_of_assumption;
use crate::plot::figure::Figure;
use crate::plot::{Panel, PictureFile, Series, Style, bulk::picture};
use crate::shape::Shape;

const ACCURACY: f64 = 0.04;
const DENSE: f64 = 0.45;
const COUNTS: [usize; 3] = [12, 42, 162];

type BodyOfCount<'a> = &'a dyn Fn(usize) -> Result<Body>;

impl BulkTable {
    pub(crate) fn records(&self) -> impl Iterator<Item = Record> {
        self.rows.iter().map(|row| {
            record![
                "volume_fraction" => row.volume_fraction,
                "viscosity" => row.viscosity, "viscosity_error" => row.viscosity_error,
                "sedimentation" => row.sedimentation, "sedimentation_error" => row.sedimentation_error,
                "diffusion" => row.diffusion, "diffusion_error" => row.diffusion_error,
                "rotational_diffusion" => row.rotational_diffusion, "rotational_diffusion_error" => row.rotational_diffusion_error,
                "bodies" => row.bodies, "packings" => row.packings, "blobs" => row.blobs,
            ]
        })
    }
}

/// Gives an earlier table a free name, since its rows may have taken hours.
fn set_aside(path: &Path) -> Result<()> {
    let Some(free) = (1..)
        .map(|k| path.with_file_name(format!("bulk_{k}.csv")))
        .find(|free| !free.exists())
        .filter(|_| path.is_file())
    else {
        return Ok(());
    };
    warn_of_assumption(format!("the earlier table is kept as {}", free.display()));
    std::fs::rename(path, &free).map_err(|error| Error::io("write", &free, error))
}

impl Bulk {
    /// Does what [`Bulk::run`] does, and writes `bulk.csv` and `bulk.png` to a `folder` after each row.
    pub fn run_to_folder(&self, fractions: &[f64], folder: impl AsRef<Path>) -> Result<BulkTable> {
        self.check(fractions)?;
        Destination::create_folder(folder.as_ref())?;
        let (table_file, picture_file) = (
            TableFile::new(&folder.as_ref().join("bulk.csv"))?,
            PictureFile::new(&folder.as_ref().join("bulk.png"))?,
        );
        self.run_with(fractions, |table| {
            if table.rows.len() == 1 {
                set_aside(&folder.as_ref().join("bulk.csv"))?;
            }
            table_file.write(&tables::table(table.records()))?;
            picture_file.write(&picture(&table.particle, &[("", table)]))
        })
    }
}

fn write_shapes(section: &mut Section) -> Result<()> {
    section.heading("Five shapes");
    let shapes: [(&str, Shape, &[f64]); 5] = [
        ("sphere", Shape::sphere(1.0)?, &[0.1, 0.2, 0.3, 0.4, 0.45]),
        ("fat rod", Shape::rod(4.0, 1.0)?, &[0.1, 0.2, 0.3, 0.4]),
        ("slender rod", Shape::rod(20.0, 1.0)?, &[0.03, 0.06, 0.1]),
        ("cube", Shape::cuboid([2.0; 3])?, &[0.1, 0.2, 0.3]),
        ("red cell", smooth_red_cell()?, &[0.05, 0.1, 0.2]),
    ];
    let found = shapes.iter().map(|(name, shape, fractions)| {
        Ok((*name, Bulk::of_shape(shape).accuracy(ACCURACY).run(fractions)?))
    });
    let found = found.collect::<Result<Vec<_>>>()?;
    section.picture(
        "shapes",
        &picture(
            "Suspensions in equilibrium",
            &Vec::from_iter(found.iter().map(|(name, table)| (*name, table))),
        ),
    )?;
    section.paragraph(&format!("These are from `bulk` with an accuracy of {ACCURACY}. The rods have the lengths 4 R and 20 R, and the dashed lines are the dilute limits."));
    section.table(
        "shapes",
        &tables::table(found.iter().flat_map(|(name, table)| {
            table.records().map(|row| [record!["shape" => *name], row].concat())
        })),
    )
}

fn write_grids(section: &mut Section) -> Result<()> {
    section.heading("Grids for dense spheres");
    let sphere = Shape::sphere(1.0)?;
    let ours = |blobs| {
        calibrate_quietly(&sphere, &Options::default().blobs(blobs).matching(Match::Pair))?.body()
    };
    let families: [(&str, BodyOfCount); 3] = [
        ("usual shell", &usual_shell),
        ("the paper's rt-grid", &bare_rt_grid),
        ("pair grid with films", &ours),
    ];
    let bodies = [ours(642)]
        .into_iter()
        .chain(families.iter().flat_map(|(_, body)| COUNTS.map(body)))
        .collect::<Result<Vec<_>>>()?;
    let found = on_the_same_packings(&sphere, DENSE, &bodies)?;
    let errors = |family: usize| {
        COUNTS
            .into_iter()
            .zip(&found[1 + 3 * family..])
            .map(|(blobs, values)| (blobs, values.component_div(&found[0]).add_scalar(-1.0)))
    };
    let panel = |property: usize| {
        let curve = |colour: usize| {
            let points = errors(colour)
                .map(|(blobs, errors)| [blobs as f64, errors[property].abs()])
                .collect();
            Series { name: families[colour].0.into(), style: Style::LineWithDots, colour, points }
        };
        Panel::log_log(PROPERTIES[property], "blobs", "relative error", (0..3).map(curve).collect())
    };
    section.picture(
        "grids",
        &Figure::new("Spheres at 45% by volume", vec![(0..3).map(panel).collect()]).draw(),
    )?;
    section.paragraph(
        "Each error is against the pair grid of 642 blobs with its films, on the same four packings. The usual shells and the paper's\n\
         grids have no films, as in another solver. A usual shell has its blobs on the surface, with half of their spacing as their radius.",
    );
    let rows = (0..3).flat_map(|family| {
        errors(family).map(move |(blobs, errors)| {
            [
                record!["grid" => families[family].0, "blobs" => blobs],
                (0..4).flat_map(|k| record![PROPERTIES[k] => errors[k]]).collect(),
            ]
            .concat()
        })
    });
    section.table("grids", &tables::table(rows))
}

pub fn write(section: &mut Section) -> Result<()> {
    write_shapes(section).and_then(|()| write_grids(section))
}
