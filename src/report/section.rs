//! Writes tables and figures into one folder of results, and collects the Markdown text that shows
//! them in the index, which lies in the folder above.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::io::Destination;
use crate::io::tables::{DataFrame, Render, TableFormat};
use crate::monitor::Task;
use crate::number::rounded;
use crate::plot::{Canvas, PictureFile};

/// A folder being filled, and the Markdown that describes it.
pub struct Section {
    pub(super) folder: PathBuf,
    /// The folder's own name, with which the index's links begin.
    link: String,
    pub(super) text: String,
    /// The progress display, which shows the latest heading.
    task: Task,
}

impl Section {
    /// Creates the folder, and checks before any long computation that files can be written there.
    pub fn new(folder: &Path) -> Result<Self> {
        Destination::create_folder(folder)?;
        Destination::new(&folder.join("README.md"))?;
        let link = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { folder: folder.into(), link, text: String::new(), task: Task::open("measuring") })
    }

    pub(super) fn heading(&mut self, title: &str) {
        self.task.rename(title);
        self.paragraph(&format!("### {title}"));
    }

    pub(super) fn paragraph(&mut self, text: &str) {
        self.text += &format!("\n{}\n", text.trim_end());
    }

    /// Writes a table as `NAME.csv`, and adds a link to that file to the index.
    pub(super) fn data(&mut self, name: &str, table: &DataFrame) -> Result<()> {
        let file = Destination::new(&self.folder.join(format!("{name}.csv")))?;
        file.write(table.render(TableFormat::Csv))?;
        self.paragraph(&format!("[{name}.csv]({}/{name}.csv)", self.link));
        Ok(())
    }

    /// Shows a table in the index with rounded numbers, and writes it in full as `NAME.csv`.
    pub(super) fn table(&mut self, name: &str, table: &DataFrame) -> Result<()> {
        self.paragraph(&table.markdown(|value| {
            if value.abs() < 0.01 { format!("{value:.2e}") } else { rounded(value, 5) }
        }));
        self.data(name, table)
    }

    /// Writes a picture as `NAME.png`, and shows it in the index.
    pub(super) fn picture(&mut self, name: &str, canvas: &Canvas) -> Result<()> {
        PictureFile::new(&self.folder.join(format!("{name}.png")))?.write(canvas)?;
        self.paragraph(&format!("![{name}]({}/{name}.png)", self.link));
        Ok(())
    }
}
