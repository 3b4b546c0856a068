//! How the command ends.

/// Why the command fails. It has been reported by the time one of these exists.
#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    /// A script could not be read, or raised an error.
    Script,
    /// The options cannot be met.
    Usage,
    Interrupted,
}

pub type Outcome<T = ()> = Result<T, Failure>;
