//! Archiving one diskette after another into a folder, on one bridge or several.

mod blank;
mod dirt;
mod folder;
mod numbering;
mod outcome;
mod plan;
mod repeats;
pub mod single;
mod stage;
mod turn;
mod worker;

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use halftrack_drive::port::{self, Attached, Spec, Xum1541};

use self::folder::BatchFolder;
pub use self::numbering::Numbering;
pub use self::outcome::{Archived, BatchSummary, Fate, Handled};
use self::plan::Plan;
pub use self::turn::{Choice, Turn};
use self::worker::BridgeWorker;
use crate::collection::Holds;
use crate::collection::sheet::ListFile;
use crate::disk::Tracks;
use crate::storage::Roles;
use crate::{Context, Error, Result};

#[derive(Clone, Debug)]
pub struct Options {
    /// The folder for the images and their records.
    pub folder: PathBuf,
    /// The bridges to work with besides the context's.
    pub also: Vec<Spec>,
    /// Whether to work with every bridge that is attached instead.
    pub all_bridges: bool,
    /// How many diskettes to take on each bridge, if not as many as come until it is cancelled.
    pub count: Option<usize>,
    pub tracks: Tracks,
    pub half_tracks: bool,
    /// How often to read a track that is in doubt again, at most.
    pub rereads: u8,
    /// Whether to keep the raw image even if the image of the sectors loses nothing.
    pub keep_raw: bool,
    pub numbering: Option<Numbering>,
    /// A CSV file with a row for each diskette, in the order in which they come.
    pub list: Option<ListFile>,
    /// Whether to ask before each side, through [`User::choose`](crate::User::choose) and
    /// [`User::describe`](crate::User::describe).
    pub ask: bool,
    /// Whether every diskette has a back, unless the list says otherwise.
    pub flippy: bool,
    /// The sides to read again. If there are any, no others are read.
    pub redo: Vec<String>,
    /// The sides to record as skipped.
    pub skip: Vec<String>,
}

impl Options {
    /// Whether each diskette gets a number. Without one, the batch takes whatever comes.
    fn is_numbered(&self) -> bool {
        let names_some = !(self.redo.is_empty() && self.skip.is_empty());
        self.numbering.is_some() || self.list.is_some() || self.ask || self.flippy || names_some
    }
}

/// What all bridges work on.
struct Shared {
    folder: BatchFolder,
    plan: Plan,
    handled: Vec<Handled>,
}

impl Shared {
    fn new(options: &Options, context: &Context) -> Result<Self> {
        let mut folder = BatchFolder::open(options, context)?;
        let (plan, skipped) = Plan::new(options, &folder.sides, context)?;
        let mut handled = Vec::new();
        for due in skipped {
            let side = folder.store_without_image(&due, Holds::Skipped, context)?;
            handled.push(Handled::new(1, &due, Fate::Skipped, Some(&side)));
        }
        Ok(Self { folder, plan, handled })
    }
}

/// Blocks its thread, and runs one for each bridge, so that one diskette's decoding never keeps
/// another's track waiting.
pub fn batch(options: &Options, context: &Context) -> Result<BatchSummary> {
    if context.image.is_some() || context.shared_link.is_some() {
        return Err(Error::usage("batch needs bridges of its own: no --image, and no shell"));
    }
    let mut specs = [vec![context.bridge.clone()], options.also.clone()].concat();
    if options.all_bridges {
        let survey = port::survey();
        let names = survey.bridges.iter().map(Attached::spec);
        let names = names.chain(survey.xum1541s.iter().map(Xum1541::spec));
        let found: Vec<Spec> = names.flat_map(|name| name.parse()).collect();
        specs = if found.is_empty() { vec![Spec::Auto] } else { found };
    }
    let is_alone = specs.len() == 1;
    if !is_alone && (context.trace.is_some() || context.tracing.is_active()) {
        return Err(Error::usage("--trace records one bench only, or one bridge"));
    }
    if !is_alone && options.ask {
        return Err(Error::usage("a batch that asks about each diskette works with one bridge"));
    }
    specs.iter().fold(Roles::default(), Roles::on_bridge).keep_apart()?;
    let shared = Mutex::new(Shared::new(options, context)?);
    let results: Vec<Result<()>> = std::thread::scope(|scope| {
        let new = |number| BridgeWorker::new(number, is_alone, options, &shared, context);
        let workers: Vec<_> = (1..=specs.len()).map(new).collect();
        let threads: Vec<_> = (workers.into_iter().zip(&specs))
            .map(|(worker, spec)| {
                scope.spawn(move || {
                    let mut runtime = tokio::runtime::Builder::new_current_thread();
                    runtime.enable_all().build()?.block_on(worker.run(spec))
                })
            })
            .collect();
        let results = threads.into_iter().map(|thread| thread.join());
        results
            .map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });

    let Shared { folder, plan, handled } =
        shared.into_inner().unwrap_or_else(PoisonError::into_inner);
    let mut summary = BatchSummary::of(handled, plan.left());
    if let Err(error) = folder.close() {
        context.warn(format_args!("the inventory lacks the new diskettes: {}", error.in_full()));
    }
    for (number, error) in (1..).zip(results).filter_map(|(n, result)| Some((n, result.err()?))) {
        if is_alone && summary.diskettes.is_empty() {
            return Err(error);
        }
        summary.warnings.push(format!("bridge {number} stopped: {}", error.in_full()));
    }
    Ok(summary)
}
