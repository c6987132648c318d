//! The paper's calibration figures.

use super::Section;
use super::tables::paper_grid;
use crate::calibrate::{Landscape, Match, Options, Sweep, Window};
use crate::error::Result;
use crate::grid::Layout;
use crate::io::frame::Frame;
use crate::io::sweep_table;
use crate::plot::figure::Figure;
use crate::plot::sweep::{Quantity, against_blobs, maps};
use crate::plot::{Panel, grid, landscape};
use crate::reference::Reference;
use crate::validate::subjects::{FAT, SLENDER, SPHERES, Subject};

/// One rod's sweeps.
struct Family {
    name: &'static str,
    subjects: [Subject; 4],
    counts: [Vec<usize>; 3],
    /// The n_cap at which the paper shows every parameter.
    detailed: usize,
}

fn landscape_panels(subject: Subject, window: &Window) -> Result<Vec<Panel>> {
    let grid = paper_grid(subject, |options| options)?;
    Ok(landscape::panels(&Landscape::around(&grid, window)?))
}

impl Family {
    fn sweep(&self, matches: &[Match], options: Options, layouts: &[Layout]) -> Result<Frame> {
        let (shape, [n_cap, n_cyl, n_phi]) = (self.subjects[0].shape()?, &self.counts);
        let reference = Reference::bie(&shape)?;
        let rows = Sweep::rings(n_cap, n_cyl, n_phi, layouts)?.run(
            &shape,
            matches,
            &options.reference(reference.clone()),
        )?;
        Ok(sweep_table::build(&shape, &reference, &rows))
    }

    fn maps(&self, table: &Frame, quantity: Quantity) -> Result<Vec<Vec<Panel>>> {
        let chosen = self.subjects.iter().filter_map(|subject| subject.rings());
        maps(
            table,
            quantity,
            &chosen.map(|(counts, layout)| (counts, layout.name())).collect::<Vec<_>>(),
        )
    }

    fn write(&self, section: &mut Section) -> Result<()> {
        let name = self.name;
        let draw = |section: &mut Section, file: &str, what: &str, rows: Vec<Vec<Panel>>| {
            section.picture(
                &format!("{name}_{file}"),
                &Figure::new(format!("The {name} rod: {what}"), rows).draw(),
            )
        };
        section.heading(&format!("Sweeps of the {name} rod"));
        section.paragraph(
            "Red rings mark the paper's chosen grids. Grey cells cannot meet their constraints.",
        );
        let table = self.sweep(&[Match::Rt], Options::default(), &Layout::ALL)?;
        let mut rows = self.maps(&table, Quantity::ALL[0])?;
        rows.push(vec![against_blobs(&table)?]);
        draw(section, "errors", "the error of every rt-grid", rows)?;
        section.data(&format!("{name}_sweep"), &table)?;

        let detail = table.with("n_cap", self.detailed).with("layout", "aligned");
        for (file, what, quantities, columns) in [
            ("each_error", "each error", &Quantity::ALL[2..6], 2),
            ("parameters", "the optimal parameters", &Quantity::ALL[6..], 3),
        ] {
            let panels: Vec<Vec<Vec<Panel>>> = quantities
                .iter()
                .map(|&quantity| self.maps(&detail, quantity))
                .collect::<Result<_>>()?;
            draw(
                section,
                file,
                what,
                panels.concat().concat().chunks(columns).map(<[Panel]>::to_vec).collect(),
            )?;
        }
        let fixed =
            self.sweep(&[Match::Rt], Options::default().blob_ratio(0.5), &[Layout::Shifted])?;
        draw(section, "fixed_ratio", "a_{h}/s fixed at 0.5", self.maps(&fixed, Quantity::ALL[0])?)?;
        let options = Options::default().epsilon(self.subjects[0].epsilon());
        let crossed = self.sweep(&[Match::T, Match::R], options, &[Layout::Shifted])?;
        draw(section, "cross_errors", "cross-errors", self.maps(&crossed, Quantity::ALL[1])?)
    }
}

pub fn write(section: &mut Section) -> Result<()> {
    section.heading("The grids");
    let pictured =
        ["sphere_12", "sphere_42", "sphere_162", "fat_rod", "slender_shifted", "slender_aligned"];
    for (name, subject) in
        pictured.into_iter().zip(SPHERES.into_iter().chain([FAT[1], SLENDER[0], SLENDER[1]]))
    {
        section.picture(name, &grid::picture(&paper_grid(subject, |options| options)?))?;
    }

    section.heading("Landscapes");
    let window = Window::default();
    let wide = Window { ranges: [None, Some([0.6, 1.05]), Some([0.1, 1.0]), None], ..window };
    let titled = |subject: Subject| {
        let panels = landscape_panels(subject, &wide)?.into_iter();
        Ok(panels.map(|panel| Panel { title: subject.to_string().into(), ..panel }).collect())
    };
    let rows = SPHERES.into_iter().map(titled).collect::<Result<_>>()?;
    section.picture("sphere_landscapes", &Figure::new("Spheres of radius 1", rows).draw())?;
    let rod = Figure::new(
        "The fat rod, 6,4,8 shifted: three slices through the optimum",
        vec![landscape_panels(FAT[1], &window)?],
    );
    section.picture("rod_landscape", &rod.draw())?;

    let slender = [vec![3, 4, 5], (10..=40).collect(), (4..=12).collect()];
    let fat = [vec![4, 6, 8, 10], (2..=16).collect(), (4..=18).collect()];
    Family { name: "slender", subjects: SLENDER, counts: slender, detailed: 3 }.write(section)?;
    Family { name: "fat", subjects: FAT, counts: fat, detailed: 6 }.write(section)
}
