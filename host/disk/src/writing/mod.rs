//! Tracks on their way back to a diskette. `docs/writing.md` has the rules.

mod anatomy;
mod compare;
mod fit;

pub(crate) use anatomy::Role;
pub use compare::Difference;
pub use fit::{Fitted, Squeeze, Stretch};
