//! Finding and mending damage.

mod check;
mod mend;
mod rebuild;
mod recover;
mod salvage;
mod survey;

pub use check::{Owner, Problem};
pub use rebuild::Rebuilt;
pub use recover::Recovered;
pub use salvage::{Gap, Salvaged};
