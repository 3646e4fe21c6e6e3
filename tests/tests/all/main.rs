//! One binary with a module for each topic, so that there is one link step.

mod images;
