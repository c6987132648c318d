//! Writes output files whole or not at all.
//!
//! A path is checked before the work begins, so that a long run cannot end in a failure to write.
//! The contents go to a temporary file in the same folder, which is then renamed over the target.
//! Streams such as `/dev/stdout` cannot be renamed over, and are appended to.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, require};

/// A longer chain of symbolic links is a loop, as it is for Linux.
const MAX_LINKS: usize = 40;

/// An output path that was found writable before the work began.
pub struct Destination {
    path: PathBuf,
    /// The path with its symbolic links resolved, so that writing replaces the file and not the
    /// link.
    target: PathBuf,
}

impl Destination {
    /// Checks that `path` can be written, by making a temporary file beside it.
    pub fn new(path: &Path) -> Result<Self> {
        let names_folder = path.is_dir() || path.as_os_str().to_string_lossy().ends_with('/');
        require!(!names_folder, "{} is a folder; name a file in it", path.display());
        require!(path.file_name().is_some(), "the output path {path:?} names no file");
        let destination = Self { path: path.to_owned(), target: resolved(path) };
        let (name, folder) = (path.display(), destination.folder().display());
        require!(
            destination.folder().is_dir(),
            "cannot write {name}: the folder {folder} does not exist; create it first"
        );
        match fs::metadata(path) {
            Ok(file) if !file.is_file() || destination.is_descriptor() => return Ok(destination),
            Ok(file) => {
                require!(!file.permissions().readonly(), "{name} is read-only");
            }
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {}
            Err(error) => return Err(Error::io("write", path, error)),
        }
        destination.temporary_file().map_err(|error| Error::io("write", path, error))?;
        Ok(destination)
    }

    /// Creates a folder and its parents, unless it exists.
    pub fn create_folder(path: &Path) -> Result<()> {
        require!(!path.is_file(), "{} is a file; name a folder", path.display());
        fs::create_dir_all(resolved(path)).map_err(|error| Error::io("write", path, error))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn write(&self, contents: impl AsRef<[u8]>) -> Result<()> {
        self.replace(contents.as_ref()).map_err(|error| Error::io("write", &self.path, error))
    }

    fn folder(&self) -> &Path {
        let parent = self.target.parent();
        parent.filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// Creates an empty file in the target's folder, which is deleted when it is dropped.
    fn temporary_file(&self) -> std::io::Result<NamedTempFile> {
        // The file is opened in the ordinary way, so that the umask sets its permissions.
        tempfile::Builder::new()
            .prefix(".blobfit")
            .make_in(self.folder(), |path| fs::File::create_new(path))
    }

    /// Whether the path names a file descriptor that a shell has opened for us, perhaps to append.
    fn is_descriptor(&self) -> bool {
        ["/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|name| self.path.starts_with(name))
            || is_standard_output(&self.path)
    }

    fn replace(&self, contents: &[u8]) -> std::io::Result<()> {
        if is_standard_output(&self.path) {
            let mut out = std::io::stdout().lock();
            return out.write_all(contents).and_then(|()| out.flush());
        }
        let existing = fs::metadata(&self.path).ok();
        if self.is_descriptor() || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            // A stream cannot be replaced, and what it already holds is not ours to drop.
            return fs::File::options().append(true).open(&self.path)?.write_all(contents);
        }
        let mut temporary = self.temporary_file()?;
        temporary.write_all(contents)?;
        if let Some(existing) = existing {
            temporary.as_file().set_permissions(existing.permissions())?;
        }
        temporary.as_file().sync_all()?;
        temporary.persist(&self.target)?;
        Ok(())
    }
}

/// Returns the file that a path leads to through any symbolic links, even if it does not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let mut path = PathBuf::from_iter(path.components());
    let folder = |path: &Path| Path::new(".").join(path.parent().unwrap_or(path));
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = folder(&path).join(target);
    }
    let in_folder = || Some(fs::canonicalize(folder(&path)).ok()?.join(path.file_name()?));
    fs::canonicalize(&path).ok().or_else(in_folder).unwrap_or(path)
}

/// Whether a path leads to the file or pipe that standard output goes to.
#[cfg(unix)]
pub fn is_standard_output(path: &Path) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let out = std::io::stdout().as_fd().try_clone_to_owned();
    let out = out.and_then(|out| fs::File::from(out).metadata());
    out.ok().zip(fs::metadata(path).ok()).is_some_and(|(out, file)| {
        (out.dev(), out.ino()) == (file.dev(), file.ino()) && !out.file_type().is_char_device()
    })
}

#[cfg(not(unix))]
pub fn is_standard_output(_: &Path) -> bool {
    false
}

/// Returns a path's [`extension`], or `usual` for a stream such as `/dev/stdout`, which has none.
pub fn extension_or(path: &Path, usual: &str) -> String {
    let is_stream = path.starts_with("/dev") && path.extension().is_none();
    if is_stream { usual.into() } else { extension(path) }
}

/// Returns a path's extension in lower case, or an empty string if it has none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
