//! Random programs and random sequences of API calls.

mod deep;
mod dice;
mod grammar;
mod program;
mod sequence;

pub use dice::Dice;
pub use program::program;
pub use sequence::{Reach, sequence};

use crate::case::{Case, Kind};
use crate::profile::Profile;

/// Case number `index` of `seed` for comparing arenas: a program that recurses deeply, and one of
/// [`case`]'s, by turns.
pub fn arena_case(profile: &Profile, seed: u64, index: u64) -> Case {
    if index % 2 == 1 {
        return case(Kind::Script, profile, seed, index / 2);
    }
    let program = deep::program(&mut Dice::seeded(seed, index));
    let text = format!(";;; seed {seed} recursion {}\n{program}", index / 2);
    Case { kind: Kind::Script, text: profile.dialect.respell(&text).into_bytes() }
}

/// Case number `index` of `seed`, for a kernel with this profile.
pub fn case(kind: Kind, profile: &Profile, seed: u64, index: u64) -> Case {
    let mut dice = Dice::seeded(seed, index);
    // Our side gets little room, so that it collects and hands back compiled code.
    let arena = 12 << 10 << dice.below(5);
    let name = format!("seed {seed} number {index} [arena {arena}]");
    let text = match kind {
        Kind::Script => program(&mut dice, profile, &name),
        Kind::Calls => sequence(&mut dice, profile, &name, Reach::Defined),
    };
    Case { kind, text: text.into_bytes() }
}
