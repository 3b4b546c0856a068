//! The loader that reads modules from files.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

use super::{Encoding, Error, ErrorKind, Loader, Result, Source};
use crate::eval::edition::{EXTENSIONS, name_parts};

/// A [`Loader`] of files.
///
/// It looks in the importing file's folder, then in each of its [paths](Self::path), and then in
/// the working directory. In each, `(import ui.menu)` and `(import "ui/menu")` try
/// `ui/menu.fe2025`, `ui/menu.fe`, `ui/menu/index.fe2025` and `ui/menu/index.fe`. A name with one
/// of those extensions means just that file. No name reaches outside these folders, though a
/// symbolic link in one may.
///
/// ```no_run
/// use fe::{Dialect, FileLoader, Options, Source};
///
/// let fe = Options::new().dialect(Dialect::Fe2025).open(1 << 20)?;
/// fe.set_loader(FileLoader::new().path("/usr/share/game"))?;
/// let script = "levels/first.fe2025";
/// fe.load_as::<()>(&FileLoader::id(script)?, &Source::from_file(script)?)?;
/// # Ok::<(), fe::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FileLoader {
    paths: Vec<PathBuf>,
    encoding: Encoding,
}

impl FileLoader {
    /// A loader with no paths of its own.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a folder to search, after those added already.
    #[must_use]
    pub fn path(mut self, folder: impl Into<PathBuf>) -> Self {
        self.paths.push(folder.into());
        self
    }

    /// Sets what to make of bytes that are not UTF-8.
    #[must_use]
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// The id of a file: its canonical path, which must be Unicode.
    pub fn id(file: impl AsRef<Path>) -> Result<String> {
        let file = file.as_ref();
        let canonical = fs::canonicalize(file).map_err(|error| Source::unreadable(file, error))?;
        canonical.into_os_string().into_string().map_err(|path| {
            Error::of(ErrorKind::Io, format_args!("the path {} is not Unicode", path.display()))
        })
    }
}

/// The files that a name may mean, relative to a folder, best first.
fn candidates(name: &str) -> Vec<PathBuf> {
    let parts = name_parts(name.as_bytes()).filter_map(|part| str::from_utf8(part).ok());
    let stem = parts.collect::<Vec<_>>().join("/");
    let files: Vec<String> = match EXTENSIONS.iter().find(|ending| name.ends_with(*ending)) {
        Some(ending) => [format!("{stem}{ending}")].into(),
        None => ["", "/index"]
            .iter()
            .flat_map(|file| EXTENSIONS.map(|ending| format!("{stem}{file}{ending}")))
            .collect(),
    };
    let stays_inside =
        |file: &PathBuf| file.components().all(|it| matches!(it, Component::Normal(_)));
    files.into_iter().map(PathBuf::from).filter(stays_inside).collect()
}

impl Loader for FileLoader {
    fn find(&self, name: &str, importer: Option<&str>) -> Result<Option<String>> {
        let own = importer.and_then(|file| Path::new(file).parent());
        let folders = own.into_iter().chain(self.paths.iter().map(PathBuf::as_path));
        let candidates = candidates(name);
        folders
            .chain([Path::new(".")])
            .flat_map(|folder| candidates.iter().map(|file| folder.join(file)))
            .find(|file| file.is_file())
            .map(Self::id)
            .transpose()
    }

    fn source(&self, id: &str) -> Result<Option<Source>> {
        // Errors name a file by the short way to it, where there is one.
        let here = env::current_dir().and_then(fs::canonicalize).unwrap_or_default();
        let file = Path::new(id).strip_prefix(here).unwrap_or(Path::new(id));
        Source::from_file_with_encoding(file, self.encoding).map(Some)
    }
}
