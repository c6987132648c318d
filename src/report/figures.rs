//! Redraws the paper's figures on calibration: the grids themselves, the landscapes of their error
//! about the optimum, and sweeps of the error over a rod's resolution.
//!
//! A rod's resolution is a triplet: n_cap rings on each cap, n_cyl rings between the caps, and n_phi
//! blobs on each ring. An rt-grid matches both rotation and translation as well as it can. A t-grid or
//! an r-grid matches one of them, and its error in the other is its *cross-error*. The ratio a_h/s is
//! the blob radius over the blobs' spacing.

use std::convert::identity;

use super::Section;
use super::tables::paper_grid;
use crate::calibrate::{Landscape, Match, Options, Sweep, Window};
use crate::error::Result;
use crate::grid::Layout;
use crate::io::sweep_table;
use crate::io::tables::{DataFrame, Queries};
use crate::plot::figure::Figure;
use crate::plot::sweep::{Quantity, against_blobs, maps};
use crate::plot::{Panel, grid, landscape};
use crate::reference::Reference;
use crate::validate::subjects::{FAT, SLENDER, SPHERES, Subject};

/// The sweeps of one of the paper's two rods.
struct RodSweeps {
    name: &'static str,
    /// The resolutions that the paper chose, which the maps highlight.
    subjects: [Subject; 4],
    /// The values of n_cap, n_cyl and n_phi that are swept.
    counts: [Vec<usize>; 3],
    /// The n_cap at which the paper shows every error and every parameter.
    detailed_n_cap: usize,
}

impl RodSweeps {
    /// Calibrates a grid for every triplet, layout and match, against the paper's own reference.
    fn sweep(&self, matches: &[Match], options: Options, layouts: &[Layout]) -> Result<DataFrame> {
        let shape = self.subjects[0].shape()?;
        let reference = Reference::bie(&shape)?;
        let [n_cap, n_cyl, n_phi] = &self.counts;
        let sweep = Sweep::rings(n_cap, n_cyl, n_phi, layouts)?;
        let rows = sweep.run(&shape, matches, &options.reference(reference.clone()))?;
        Ok(sweep_table::build(&shape, &reference, &rows))
    }

    /// Makes rows of heat maps of one quantity, with the paper's resolutions ringed.
    fn maps(&self, table: &DataFrame, quantity: Quantity) -> Result<Vec<Vec<Panel>>> {
        let chosen = self.subjects.iter().filter_map(|subject| subject.rings());
        let chosen: Vec<_> = chosen.map(|(triplet, layout)| (triplet, layout.name())).collect();
        maps(table, quantity, &chosen)
    }

    fn write(&self, section: &mut Section) -> Result<()> {
        let name = self.name;
        let draw = |section: &mut Section, file: &str, title: &str, rows: Vec<Vec<Panel>>| {
            let figure = Figure::new(format!("The {name} rod: {title}"), rows);
            section.picture(&format!("{name}_{file}"), &figure.draw())
        };
        let [max_error, cross_error, ..] = Quantity::ALL;
        section.heading(&format!("Sweeps of the {name} rod"));
        section.paragraph(
            "Red rings mark the paper's chosen grids. Grey cells cannot meet their constraints.",
        );
        let table = self.sweep(&[Match::Rt], Options::default(), &Layout::ALL)?;
        let mut rows = self.maps(&table, max_error)?;
        rows.push(vec![against_blobs(&table)?]);
        draw(section, "errors", "the error of every rt-grid", rows)?;
        section.data(&format!("{name}_sweep"), &table)?;

        let detail = table.with("n_cap", self.detailed_n_cap).with("layout", "aligned");
        for (file, title, quantities, columns) in [
            ("each_error", "each error", &Quantity::ALL[2..6], 2),
            ("parameters", "the optimal parameters", &Quantity::ALL[6..], 3),
        ] {
            let mut panels = Vec::new();
            for &quantity in quantities {
                panels.extend(self.maps(&detail, quantity)?.concat());
            }
            draw(section, file, title, panels.chunks(columns).map(<[Panel]>::to_vec).collect())?;
        }
        let options = Options::default().blob_ratio(0.5);
        let table = self.sweep(&[Match::Rt], options, &[Layout::Shifted])?;
        draw(section, "fixed_ratio", "a_{h}/s fixed at 0.5", self.maps(&table, max_error)?)?;
        let options = Options::default().epsilon(self.subjects[0].epsilon());
        let table = self.sweep(&[Match::T, Match::R], options, &[Layout::Shifted])?;
        draw(section, "cross_errors", "cross-errors", self.maps(&table, cross_error)?)
    }
}

/// Maps the error about a subject's optimal rt-grid.
fn landscape_panels(subject: Subject, window: &Window) -> Result<Vec<Panel>> {
    Ok(landscape::panels(&Landscape::around(&paper_grid(subject, identity)?, window)?))
}

/// Writes all the figures on calibration.
pub fn write(section: &mut Section) -> Result<()> {
    section.heading("The grids");
    let names =
        ["sphere_12", "sphere_42", "sphere_162", "fat_rod", "slender_shifted", "slender_aligned"];
    let subjects = SPHERES.into_iter().chain([FAT[1], SLENDER[0], SLENDER[1]]);
    for (name, subject) in names.into_iter().zip(subjects) {
        section.picture(name, &grid::picture(&paper_grid(subject, identity)?))?;
    }

    section.heading("Landscapes");
    let window = Window::default();
    // The two ranges are those of the radius at which a sphere's blobs lie, and of a_h/s.
    let wide = Window { ranges: [None, Some([0.6, 1.05]), Some([0.1, 1.0]), None], ..window };
    let sphere_row = |subject: Subject| {
        let panels = landscape_panels(subject, &wide)?.into_iter();
        Ok(panels.map(|panel| Panel { title: subject.to_string().into(), ..panel }).collect())
    };
    let rows = SPHERES.into_iter().map(sphere_row).collect::<Result<_>>()?;
    section.picture("sphere_landscapes", &Figure::new("Spheres of radius 1", rows).draw())?;
    let title = "The fat rod, 6,4,8 shifted: three slices through the optimum";
    let figure = Figure::new(title, vec![landscape_panels(FAT[1], &window)?]);
    section.picture("rod_landscape", &figure.draw())?;

    let counts = [vec![3, 4, 5], (10..=40).collect(), (4..=12).collect()];
    RodSweeps { name: "slender", subjects: SLENDER, counts, detailed_n_cap: 3 }.write(section)?;
    let counts = [vec![4, 6, 8, 10], (2..=16).collect(), (4..=18).collect()];
    RodSweeps { name: "fat", subjects: FAT, counts, detailed_n_cap: 6 }.write(section)
}
