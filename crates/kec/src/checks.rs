//! The forms that test files use.

use fe::{Fe, Result};

/// The tally of `check`, `check-err` and `deftest` in a context.
///
/// ```
/// let fe = fe::Options::new().dialect(fe::Dialect::Kec).open(256 * 1024)?;
/// kec::Library::new(kec::Profile::Sandbox).install(&fe)?;
/// kec::Checks::install(&fe)?;
/// let (result, printed) = fe.capture(|| fe.exec(r#"(deftest "sums" (check t) (check (< 2 1)))"#));
/// result?;
/// assert_eq!(printed, b"  FAIL [sums] (< 2 1)\n");
/// let checks = kec::Checks::of(&fe)?;
/// assert_eq!((checks.run, checks.failed), (2, 1));
/// # Ok::<(), fe::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Checks {
    /// The number of checks made.
    pub run: u32,
    /// How many of those failed.
    pub failed: u32,
}

impl Checks {
    /// The source of the library's own checks, which need no files and take well under a second.
    pub const SUITE: &str =
        concat!(include_str!("../suite/hygiene.lsp"), include_str!("../suite/models.lsp"));

    /// Defines the forms in a context that has the [`Library`](crate::Library), and zeroes the
    /// tally.
    pub fn install(fe: &Fe) -> Result<()> {
        fe.exec(include_str!("../core/testing.lsp"))
    }

    /// The tally so far.
    pub fn of(fe: &Fe) -> Result<Self> {
        Ok(Self { run: fe.get("%tests-run")?, failed: fe.get("%tests-failed")? })
    }
}
