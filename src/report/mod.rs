//! Writes folders of tables and figures: the output of `blobfit validate`, and the project's own
//! `results/`, which `blobfit reproduce` regenerates.
//!
//! The results have several parts, each in a folder of its own. One Markdown index, `README.md`,
//! has a section for each part, which shows the part's tables and figures.

mod bulk;
mod catalogue;
mod driven;
pub mod experiments;
mod figures;
mod gallery;
mod gap_table;
mod kernels;
mod lubrication;
mod orbit;
mod pair_grids;
mod published;
mod section;
pub mod suspension;
mod swimmers;
mod tables;
pub mod validation;
pub mod walls;

use std::path::{Path, PathBuf};

use crate::error::{Result, require};
use crate::io::Destination;
pub use section::Section;

const INTRODUCTION: &str = "# Results

`blobfit reproduce` writes this folder. \"The paper\" is Broms, Sandberg and Tornberg,
J. Comput. Phys. 487 (2023) 112172, and the columns named `paper_…` hold its figures. Each table is
also a CSV file with all its digits.
";

/// A part of the results, with its own folder and its own section of the index.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Calibration,
    Experiments,
    Catalogue,
    Gallery,
    Walls,
    Kernels,
    Swimmers,
    Lubrication,
    Driven,
    Orbit,
    Bulk,
}

impl Part {
    pub const ALL: [Self; 11] = [
        Self::Calibration,
        Self::Experiments,
        Self::Catalogue,
        Self::Gallery,
        Self::Walls,
        Self::Kernels,
        Self::Swimmers,
        Self::Lubrication,
        Self::Driven,
        Self::Orbit,
        Self::Bulk,
    ];

    /// Returns the part's name on the command line, which is also the name of its folder.
    pub fn name(self) -> &'static str {
        [
            "calibration",
            "experiments",
            "catalogue",
            "gallery",
            "walls",
            "kernels",
            "swimmers",
            "lubrication",
            "driven",
            "orbit",
            "bulk",
        ][self as usize]
    }

    fn heading(self) -> &'static str {
        match self {
            Self::Calibration => "The calibration study",
            Self::Experiments => "The experiments",
            Self::Catalogue => "A catalogue of grids",
            Self::Gallery => "A gallery of shapes",
            Self::Walls => "Above a wall",
            Self::Kernels => "Other kernels",
            Self::Swimmers => "Swimmers",
            Self::Lubrication => "Lubrication",
            Self::Driven => "Driven bodies",
            Self::Orbit => "An orbit",
            Self::Bulk => "Suspensions",
        }
    }
}

/// Regenerates the `parts` under `folder`, and returns the path of the index. The index keeps its
/// existing sections on any other parts.
pub fn reproduce(folder: &Path, parts: &[Part]) -> Result<PathBuf> {
    Destination::create_folder(folder)?;
    let index = Destination::new(&folder.join("README.md"))?;
    let old_text = std::fs::read_to_string(index.path()).unwrap_or_default();
    require!(
        old_text.is_empty() || old_text.starts_with("# Results\n"),
        "{} is not an index of results, and would be lost; choose another ‹out›",
        index.path().display()
    );
    let mut text = String::from(INTRODUCTION);
    for part in Part::ALL {
        if !parts.contains(&part) {
            let kept = old_text.split("\n## ").filter(|old| old.starts_with(part.heading()));
            text.extend(kept.map(|old| format!("\n## {old}")));
            continue;
        }
        let mut section = Section::new(&folder.join(part.name()))?;
        match part {
            Part::Calibration => {
                tables::write(&mut section)?;
                figures::write(&mut section)?;
            }
            Part::Experiments => experiments::write_all(&mut section)?,
            Part::Catalogue => catalogue::write(&mut section)?,
            Part::Gallery => gallery::write(&mut section)?,
            Part::Walls => walls::write(&mut section)?,
            Part::Kernels => kernels::write(&mut section)?,
            Part::Swimmers => swimmers::write(&mut section)?,
            Part::Lubrication => lubrication::write(&mut section)?,
            Part::Driven => driven::write(&mut section)?,
            Part::Orbit => orbit::write(&mut section)?,
            Part::Bulk => bulk::write(&mut section)?,
        }
        text += &format!("\n## {}\n{}", part.heading(), section.text);
    }
    index.write(text)?;
    Ok(index.path().into())
}
