//! The programs in `benches/workloads`. Each leaves its answer in the global `result`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::dialect::Dialect;
use crate::kernel::Kernel;

/// The arena of a small device.
pub const ARENA_BYTES: usize = 256 << 10;

pub struct Workload {
    pub name: String,
    pub path: PathBuf,
    /// How often to open a context and run it: a first line of `;;; repeat N`, or once.
    pub repeat: usize,
    source: String,
}

impl Workload {
    pub fn all(dialect: Dialect) -> Result<Vec<Self>> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
        let mut paths =
            fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        paths.retain(|path| path.extension().is_some_and(|it| it == "fe"));
        paths.sort();
        paths.iter().map(|path| Self::read(path, dialect)).collect()
    }

    pub fn read(path: &Path, dialect: Dialect) -> Result<Self> {
        let text = fs::read_to_string(path)?;
        let repeat = text.lines().next().and_then(|line| line.strip_prefix(";;; repeat "));
        Ok(Self {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            path: path.into(),
            repeat: repeat.map_or(Ok(1), str::parse)?,
            source: dialect.adapt(&text),
        })
    }

    /// Runs the workload, and gives its result.
    pub fn run(&self, kernel: &Kernel, arena: &mut [u8]) -> String {
        let once = |_| {
            let session = kernel.open(arena);
            session.exec(&self.source);
            session.show(c"result", 200)
        };
        (0..self.repeat).map(once).fold(String::new(), |_, last| last)
    }
}
