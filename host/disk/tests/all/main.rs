//! Tests of the public interface. Every random one is seeded.

mod capture;
mod damaged_files;
mod directory;
mod errors;
mod formats;
mod gcr;
mod names;
mod output;
mod petscii;
mod salvage;
mod support;
mod text;
mod track;
