//! The folder of a run. `run.json` has the [`Header`], and `frames.f64` has one frame after another, as little-endian
//! float64. Frames are only ever appended, and a reader ignores a last one that is incomplete, so the folder opens
//! however its run ended. The grids and the files for viewers lie beside those.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::gsd::Viewers;
use super::kinds::Kind;
use super::statistics::{Statistics, Tally};
use super::trajectory::{Group, Header, TRAJECTORY_VERSION, Trajectory};
use crate::calibrate::Grid;
use crate::error::{Error, Result, invalid, require};
use crate::io::text::Source;
use crate::io::{Destination, json_text};
use crate::memory;
use crate::monitor::check_cancelled;

const HEADER: &str = "run.json";
const FRAMES: &str = "frames.f64";

fn grid_name(group: usize) -> String {
    format!("grid_{}.json", group + 1)
}

/// The folder of a run, whose frames are read as they are needed.
pub struct Folder {
    path: PathBuf,
    header: Header,
    frames: usize,
}

impl std::fmt::Debug for Folder {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Folder").field("path", &self.path).finish_non_exhaustive()
    }
}

/// The first key at which two documents differ.
fn difference(old: &Value, new: &Value) -> Option<String> {
    let within = match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().find_map(|(key, old)| {
            let inner = difference(old, new.get(key).unwrap_or(&Value::Null))?;
            Some(if inner.is_empty() { key.clone() } else { inner })
        }),
        (Value::Array(old), Value::Array(new)) => {
            old.iter().zip(new).find_map(|(old, new)| difference(old, new))
        }
        _ => None,
    };
    within.or((old != new).then(String::new))
}

impl Folder {
    /// Opens the folder of a run that has finished, has stopped or is still going.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().display());
        require!(
            !path.exists() || path.join(HEADER).exists(),
            "{name} is not the folder of a run, since it has no {HEADER}"
        );
        let source = Source::read(&path.join(HEADER))?;
        let damaged = |error| source.error(format!("it is damaged: {error}"));
        let document: Value = serde_json::from_str(source.json("a run")?).map_err(damaged)?;
        let is_known = document["format_version"]
            .as_u64()
            .is_none_or(|version| version <= TRAJECTORY_VERSION.into());
        require!(
            is_known,
            "{name} is of a later `format_version` than {TRAJECTORY_VERSION}; upgrade blobfit"
        );
        let header: Header = serde_json::from_value(document).map_err(damaged)?;
        let counts = header.groups.iter().map(|group| group.count).chain([
            header.replicas,
            header.groups.len(),
            header.hinges.saturating_add(1),
        ]);
        require!(
            counts.into_iter().all(|count| (1..1 << 24).contains(&count))
                && header.save_every > 0.0,
            "{}",
            source.error("its counts are damaged")
        );
        let bytes = path
            .join(FRAMES)
            .metadata()
            .map_err(|error| Error::io("read", &path.join(FRAMES), error))?
            .len();
        Ok(Self { path: path.into(), frames: bytes as usize / header.frame_bytes(), header })
    }

    /// Opens the run in a folder if it may go on. Anything else that a new run would overwrite is refused.
    pub(super) fn before_run(path: &Path, resumes: bool) -> Result<Option<Self>> {
        let name = path.display();
        require!(!path.is_file(), "{name} is a file; give ‹out› a folder");
        if path.join(HEADER).exists() {
            require!(
                resumes,
                "{name} holds a run already; go on with it by ‹resume›, or give ‹out› another folder"
            );
            return Self::open(path).map(Some);
        }
        let files = path
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name().to_string_lossy().into_owned());
        let is_ours = |file: &String| {
            file == FRAMES && path.join(FRAMES).metadata().is_ok_and(|frames| frames.len() > 0)
                || file.starts_with("grid_") && file.ends_with(".json")
                || file.starts_with("trajectory") && file.ends_with(".gsd")
        };
        match files.filter(is_ours).min() {
            Some(file) => Err(invalid!(
                "{name} has a file {file}, which the run could overwrite; give ‹out› another folder"
            )),
            None => Ok(None),
        }
    }

    /// Refuses to go on with a run whose physics would change, or that is already past its end.
    pub(super) fn check_same(&self, new: &Header) -> Result<()> {
        let name = self.path.display();
        if let Some(key) = difference(&self.header.physics, &new.physics) {
            return Err(invalid!(
                "`{key}` has changed since the run in {name} began, so it cannot ‹resume›; only `time` may change"
            ));
        }
        require!(
            self.frames == 0 || self.header.time_of(self.frames - 1) <= new.time * (1.0 + 1e-9),
            "the run in {name} is already past this `time`; to ‹resume›, make it longer"
        );
        Ok(())
    }

    /// The grid that the run keeps for a `group`, if it has one.
    pub(super) fn grid(&self, group: usize) -> Result<Option<Grid>> {
        let path = self.path.join(grid_name(group));
        path.exists().then(|| Grid::load(path)).transpose()
    }

    /// The number of frames that are stored.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// The number of replicas.
    pub fn replicas(&self) -> usize {
        self.header.replicas
    }

    /// The kinds of body.
    pub fn groups(&self) -> &[Group] {
        &self.header.groups
    }

    /// The length of the steps, unless they adapted.
    pub fn dt(&self) -> Option<f64> {
        self.header.dt
    }

    pub(crate) fn is_brownian(&self) -> bool {
        self.header.physics["kT"].as_f64().is_some_and(|temperature| temperature > 0.0)
    }

    /// Reads some `frames`, which must ascend, and shows each to `visit`.
    fn read(
        &self,
        frames: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let (path, size) = (self.path.join(FRAMES), self.header.frame_bytes());
        let unreadable = |error| Error::io("read", &path, error);
        let (mut file, mut bytes, mut next) = (
            BufReader::new(File::open(&path).map_err(unreadable)?),
            vec![0; size * self.frames.min(1)],
            0,
        );
        for frame in frames {
            check_cancelled()?;
            file.seek_relative(((frame - next) * size) as i64)
                .and_then(|()| file.read_exact(&mut bytes))
                .map_err(unreadable)?;
            next = frame + 1;
            visit(
                frame,
                &Vec::from_iter(bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes))),
            )?;
        }
        Ok(())
    }

    /// Reads the whole trajectory.
    pub fn trajectory(&self) -> Result<Trajectory> {
        self.thinned(usize::MAX)
    }

    /// Reads evenly spaced frames, with about as many `poses` in all as are given.
    pub(crate) fn thinned(&self, poses: usize) -> Result<Trajectory> {
        let stride = (self.frames * self.header.bodies() * self.header.replicas)
            .div_ceil(poses)
            .clamp(1, (self.frames / 8).max(1));
        let bytes = 2.0 * (self.frames.div_ceil(stride) * self.header.frame_bytes()) as f64;
        memory::check(
            bytes,
            "the trajectory",
            &format!("read parts of {FRAMES} with numpy.memmap"),
        )?;
        let mut frames = Vec::new();
        self.read((0..self.frames).step_by(stride), |_, frame| {
            frames.extend_from_slice(frame);
            Ok(())
        })?;
        Ok(Trajectory::new(&self.header, &frames))
    }

    /// Does what [`Trajectory::statistics`] does, in memory that does not grow with the frames.
    pub fn statistics(&self) -> Result<Vec<Statistics>> {
        let (header, mut last) = (&self.header, Vec::new());
        let mut tally =
            Tally::new(&header.groups, header.replicas, self.frames, |frame| header.time_of(frame));
        self.read(0..self.frames, |index, frame| {
            for (replica, both) in
                last.chunks(header.width()).zip(frame.chunks(header.width())).enumerate()
            {
                let [before, after] =
                    <[&[f64]; 2]>::from(both).map(|record| Header::poses(record, header.bodies()));
                tally.add(replica, index, before, after);
            }
            last = frame.into();
            Ok(())
        })?;
        Ok(tally.statistics())
    }
}

impl Trajectory {
    /// Reads the trajectory in the folder of a run.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        Folder::open(folder)?.trajectory()
    }
}

/// The folder of the run that is going on. It holds a lock on the frames, so no other run can write there.
pub struct Writer {
    folder: Folder,
    file: File,
    viewers: Viewers,
}

impl Writer {
    /// Refuses a run whose frames, beyond any `earlier` ones, the disk has no room for.
    pub fn check_room(path: &Path, header: &Header, earlier: Option<&Folder>) -> Result<()> {
        let left = header.frames().saturating_sub(earlier.map_or(0, Folder::frames));
        let needed = left as f64 * (header.frame_bytes() as f64 + Viewers::frame_bytes(header));
        let absolute =
            std::path::absolute(path).map_err(|error| Error::io("write", path, error))?;
        let free = absolute
            .ancestors()
            .find_map(|folder| fs4::available_space(folder).ok())
            .map_or(f64::INFINITY, |free| free as f64);
        require!(
            needed <= free,
            "{left} frames would take {:.3} GB, and the disk of {} has {:.3} GB free; lengthen ‹save_every›",
            needed / 1e9,
            path.display(),
            free / 1e9
        );
        Ok(())
    }

    pub fn open(path: &Path, header: &Header, kinds: &[Kind]) -> Result<Self> {
        Destination::create_folder(path)?;
        let frames = path.join(FRAMES);
        let unwritable = |error| Error::io("write", &frames, error);
        let mut file = File::options()
            .create(true)
            .truncate(false)
            .write(true)
            .open(&frames)
            .map_err(unwritable)?;
        // Some network file systems have no locks, and a run must still work there.
        let is_taken = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
        require!(
            !is_taken,
            "another run is writing to {}; wait for it, or give ‹out› another folder",
            path.display()
        );
        let mut folder = Folder { path: path.into(), header: header.clone(), frames: 0 };
        folder.frames = file.metadata().map_err(unwritable)?.len() as usize / header.frame_bytes();
        // A run that ended between two of its intervals goes on from the last whole one.
        if let Some((last, records)) = folder.last_frame()? {
            folder.frames -= usize::from(records[0] != header.time_of(last));
        }
        file.set_len((folder.frames * header.frame_bytes()) as u64)
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map_err(unwritable)?;
        Destination::new(&path.join(HEADER))?.write(json_text(header))?;
        for (index, grid) in
            kinds.iter().enumerate().filter_map(|(index, kind)| Some((index, kind.grid.as_ref()?)))
        {
            grid.save(path.join(grid_name(index)))?;
        }
        // The viewers' files may have been cut off anywhere, so they are written afresh.
        let mut viewers = Viewers::create(path, header, kinds)?;
        folder.read(0..folder.frames, |index, frame| viewers.append(index, frame))?;
        Ok(Self { folder, file, viewers })
    }

    /// The index and the records of the last frame, if there is one.
    pub fn last_frame(&self) -> Result<Option<(usize, Vec<f64>)>> {
        self.folder.last_frame()
    }

    pub fn append(&mut self, frames: &[f64]) -> Result<()> {
        let bytes = Vec::from_iter(frames.iter().flat_map(|value| value.to_le_bytes()));
        self.file
            .write_all(&bytes)
            .map_err(|error| Error::io("write", &self.folder.path.join(FRAMES), error))?;
        for frame in frames.chunks(self.folder.header.frame_bytes() / 8) {
            self.viewers.append(self.folder.frames, frame)?;
            self.folder.frames += 1;
        }
        self.viewers.flush(false)
    }

    pub fn finish(mut self) -> Result<Folder> {
        self.file
            .sync_all()
            .map_err(|error| Error::io("write", &self.folder.path.join(FRAMES), error))?;
        self.viewers.flush(true).and(Ok(self.folder))
    }
}

impl Folder {
    fn last_frame(&self) -> Result<Option<(usize, Vec<f64>)>> {
        let mut last = None;
        self.read(self.frames.checked_sub(1).into_iter(), |index, frame| {
            last = Some((index, frame.into()));
            Ok(())
        })?;
        Ok(last)
    }
}
