//! What is unusual about a diskette. `docs/protection.md` explains each finding.

mod neighbours;
