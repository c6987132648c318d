//! One part of a folder of results.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::io::Destination;
use crate::io::frame::{Frame, TableFormat};
use crate::monitor::Task;
use crate::number::rounded;
use crate::plot::{Canvas, PictureFile};

/// A folder being filled, and the Markdown that describes it.
pub struct Section {
    pub(super) folder: PathBuf,
    /// The folder as the index sees it.
    link: String,
    pub(super) text: String,
    task: Task,
}

impl Section {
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

    /// Written, and linked from the index.
    pub(super) fn data(&mut self, name: &str, table: &Frame) -> Result<()> {
        Destination::new(&self.folder.join(format!("{name}.csv")))?
            .write(table.render(TableFormat::Csv))?;
        self.paragraph(&format!("[{name}.csv]({}/{name}.csv)", self.link));
        Ok(())
    }

    /// Written, and shown in the index.
    pub(super) fn table(&mut self, name: &str, table: &Frame) -> Result<()> {
        self.paragraph(&table.markdown(|value| {
            if value.abs() < 0.01 { format!("{value:.2e}") } else { rounded(value, 5) }
        }));
        self.data(name, table)
    }

    pub(super) fn picture(&mut self, name: &str, canvas: &Canvas) -> Result<()> {
        PictureFile::new(&self.folder.join(format!("{name}.png")))?.write(canvas)?;
        self.paragraph(&format!("![{name}]({}/{name}.png)", self.link));
        Ok(())
    }
}
