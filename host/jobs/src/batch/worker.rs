//! One bridge's part in a batch.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use halftrack_drive::Error::{DisketteChanged, Foreign};
use halftrack_drive::Slot;
use halftrack_drive::port::Spec;

use super::blank::{finds_nothing, is_blank};
use super::dirt::Trend;
use super::folder::Reading;
use super::outcome::{Fate, Handled};
use super::plan::Due;
use super::repeats::Repeats;
use super::turn::{self, Choice};
use super::{Options, Shared};
use crate::collection::recording::Equipment;
use crate::collection::{Holds, Side};
use crate::connection::Connection;
use crate::disk::DiskError;
use crate::whole_disk::{IfApple, OpenCaptures, ReadPlan, Wanted};
use crate::{Answer, Context, Error, Event, Pending, Question, Result, User};

pub struct BridgeWorker<'a> {
    number: usize,
    options: &'a Options,
    shared: &'a Mutex<Shared>,
    context: Context,
    /// The sides that it has taken on, the next one last.
    due: Vec<Due>,
    /// How many diskettes it has taken on in all.
    taken: usize,
    /// What would read the last side again.
    previous: Option<Due>,
    /// The file of the read that is under way.
    captures: Option<OpenCaptures>,
    repeats: Repeats,
    trend: Trend,
}

/// What has become of a side: its record if it has got one, and any captures that are left over.
type Ended = (Fate, Option<Side>, Option<PathBuf>);

/// The user, as one of several bridges reaches them: each line names it, and it shows no tracks.
struct NamedBridge(usize, Arc<dyn User>);

impl User for NamedBridge {
    fn tell(&self, event: Event<'_>) {
        let named = |text| format!("Bridge {}: {text}", self.0);
        match event {
            Event::Notice(text) => self.1.tell(Event::Notice(&named(text))),
            Event::Warning(text) => self.1.tell(Event::Warning(&named(text))),
            Event::DisketteWanted => self.1.tell(event),
            _ => {}
        }
    }

    fn ask<'a>(&'a self, question: Question<'a>) -> Pending<'a, Answer> {
        self.1.ask(question)
    }

    fn cancelled(&self) -> Pending<'_, ()> {
        self.1.cancelled()
    }
}

impl<'a> BridgeWorker<'a> {
    /// It takes on its first diskette at once, so that bridges get theirs in order.
    pub fn new(
        number: usize,
        is_alone: bool,
        options: &'a Options,
        shared: &'a Mutex<Shared>,
        context: &Context,
    ) -> Self {
        let mut context = context.clone();
        if !is_alone {
            context.user = Arc::new(NamedBridge(number, context.user));
        }
        let (due, taken, previous, captures, repeats, trend) = Default::default();
        let mut worker = Self {
            number,
            options,
            shared,
            context,
            due,
            taken,
            previous,
            captures,
            repeats,
            trend,
        };
        worker.next();
        worker
    }

    /// Works until it is cancelled, which is the usual end.
    pub async fn run(mut self, spec: &Spec) -> Result<()> {
        if self.due.is_empty() && self.options.is_numbered() {
            self.context.notice("No diskette is left to read.");
            return Ok(());
        }
        let link = Connection::open_on(spec, &self.context).await;
        let result = match link {
            Ok(link) => link.run(async |link| self.work(link).await).await.map(drop),
            Err(error) => return self.give_back(Err(error)),
        };
        if let Some(path) = self.captures.take().and_then(OpenCaptures::close) {
            self.note_unfinished(Some(path));
        }
        self.give_back(match result {
            Err(error) if !error.is_interrupted() => {
                self.context.notice(format_args!("Stopped: {}", error.in_full()));
                Err(error)
            }
            _ => Ok(()),
        })
    }

    fn give_back(&self, result: Result<()>) -> Result<()> {
        self.due.iter().for_each(|due| self.shared().plan.give_back(due.clone()));
        result
    }

    /// The side that is due. It stays so until it is taken off.
    fn next(&mut self) -> Option<Due> {
        if self.due.is_empty() && self.taken < self.options.count.unwrap_or(usize::MAX) {
            self.due.extend(self.shared().plan.next());
            self.taken += 1;
        }
        self.due.last().cloned()
    }

    async fn work(&mut self, link: &mut Connection) -> Result<()> {
        self.context.notice("Identifying the drive.");
        let equipment = Equipment::of(link, self.context.unit).await?;
        let (model, mut slot, mut is_first) = (&equipment.drive.model, Slot::Unknown, true);
        while let Some(mut due) = self.next() {
            if self.options.ask {
                match self.ask(&mut due).await? {
                    Choice::Read => {}
                    Choice::End => break,
                    _ => continue,
                }
            }
            if is_first && !self.options.ask && due.name.is_some() {
                self.context.notice(format_args!("The first to be read is {}.", due.side_name()));
            }
            let prompt = || self.context.notice(invitation(&due));
            // Only our drive code sees a diskette come. Of other drives the user has to tell.
            let has_come = match link.changer() {
                _ if model.runs_our_code() && !self.options.ask => {
                    link.await_diskette(slot, prompt).await?
                }
                Some(changer) if is_first && model.runs_our_code() && changer.is_drive_empty() => {
                    changer.swap()?
                }
                _ if is_first || model.is_hard_disk() => is_first,
                Some(changer) => changer.swap()?,
                None if self.options.ask => true,
                None => {
                    prompt();
                    self.context.user.ask(Question::NextDiskette).await == Answer::Yes
                }
            };
            if !has_come {
                break;
            }
            let ended = self.read(link, &due, &equipment).await?;
            is_first = false;
            slot = match ended.0 {
                Fate::Blank | Fate::Repeated { is_blank: true, .. } => Slot::Blank,
                Fate::Unfinished => Slot::Unknown,
                _ => Slot::Read,
            };
            self.finish(&due, ended);
        }
        Ok(())
    }

    /// Asks the user about a side, and sees to whatever is chosen but reading it.
    async fn ask(&mut self, due: &mut Due) -> Result<Choice> {
        let choice = turn::ask(due, self.previous.as_ref(), &self.context).await;
        if choice == Choice::Read && !due.is_back() && due.replaces.is_none() {
            // Until the user has said otherwise, so that the question survives the batch.
            due.details.flippy = due.details.flippy.or(Some(true));
        }
        self.due.pop();
        self.due.push(due.clone());
        match choice {
            Choice::Redo => self.due.extend(self.previous.clone()),
            Choice::Skip if due.is_back() => {
                self.shared().folder.drop_back(due)?;
                self.due.pop();
            }
            Choice::Skip => {
                let side =
                    self.shared().folder.store_without_image(due, Holds::Skipped, &self.context)?;
                self.finish(due, (Fate::Skipped, Some(side), None));
            }
            _ => {}
        }
        Ok(choice)
    }

    async fn read(
        &mut self,
        link: &mut Connection,
        due: &Due,
        equipment: &Equipment,
    ) -> Result<Ended> {
        let Options { tracks, half_tracks, rereads, .. } = *self.options;
        let if_apple = if half_tracks { IfApple::Refuse } else { IfApple::Read };
        let mut plan = ReadPlan::new(Wanted::Inserted, if_apple, tracks);
        (plan.options.raw, plan.options.half_tracks, plan.options.rereads) =
            (true, half_tracks, rereads);
        let started = self.shared().folder.start_captures()?;
        let file = &mut self.captures.insert(started).file;
        link.bridge.take_timing();
        let read = plan.read(link, self.context.unit, Some(file), &self.context).await;
        let read = match read {
            Ok(read) if !is_blank(&read) => Some(read.with_best_sectors()),
            Err(Error::Drive(DisketteChanged)) => {
                return Ok((Fate::Unfinished, None, self.close()));
            }
            Err(Error::Drive(Foreign(_)) | Error::Disk(DiskError::NoAppleFields)) => {
                self.close();
                return self.without_image(due, Fate::Foreign, Holds::Skipped);
            }
            Err(error) if !finds_nothing(&error) => return Err(error),
            _ => None,
        };
        let (kept, mut shared) = (self.close(), self.shared());
        let disk = read.as_ref().map(|read| &read.disk);
        if due.name.is_some()
            && let Some(side) = self.repeats.find(disk, due, &shared.folder.sides, &self.context)
        {
            // They may hold what the first reading lacks.
            let kept =
                kept.filter(|it| side.record.sectors_bad > 0 || std::fs::remove_file(it).is_err());
            return Ok((
                Fate::Repeated { same_as: side.stem(), is_blank: disk.is_none() },
                None,
                kept,
            ));
        }
        let stored = read.as_ref().map(|read| {
            let reading = Reading { read, plan: &plan, equipment, captures: kept.as_deref() };
            shared.folder.store(due, &reading, &self.context)
        });
        drop(shared);
        match stored {
            Some(Ok((fate, side))) => Ok((fate, Some(side), None)),
            Some(Err(error)) => {
                self.note_unfinished(kept);
                Err(error)
            }
            None => self.without_image(due, Fate::Blank, Holds::Blank),
        }
    }

    /// Only a side that has a number gets a record.
    fn without_image(&self, due: &Due, fate: Fate, holds: Holds) -> Result<Ended> {
        let store = |_| self.shared().folder.store_without_image(due, holds, &self.context);
        Ok((fate, due.name.as_ref().map(store).transpose()?, None))
    }

    /// Tells what has become of a side, and works out what is due after it.
    fn finish(&mut self, due: &Due, (fate, side, captures): Ended) {
        let mut shared = self.shared();
        let mut handled = Handled::new(self.number, due, fate, side.as_ref());
        handled.files.extend(captures.map(|path| shared.folder.name_of(&path)));
        self.context.notice(&handled);
        if let Fate::Read(it) = &handled.fate
            && let Some(sign) = self.trend.sign_of_dirt(it)
        {
            self.context.warn(format_args!(
                "{sign}, so the head may be dirty: end the batch, and clean it with `halftrack clean`"
            ));
            handled.suggests_cleaning = true;
        }
        shared.handled.push(handled);
        // A side with a number stays due until it has a record.
        if side.is_some() || due.name.is_none() {
            self.due.pop();
        }
        let Some((side, name)) = side.zip(due.name.clone()) else { return };
        if side.record.holds != Holds::Skipped {
            self.repeats.note_stored(&side.record.item);
        }
        self.previous = Some(Due::again(&side, name.clone()));
        self.due.retain(|it| !it.is_back() || it.identity.item != side.record.item);
        self.due.extend(Due::back_of(&side, name).filter(|_| !shared.folder.has_back_of(&side)));
    }

    fn note_unfinished(&self, captures: Option<PathBuf>) {
        let (Some(due), mut shared) = (self.due.last(), self.shared()) else { return };
        let mut handled = Handled::new(self.number, due, Fate::Unfinished, None);
        handled.files.extend(captures.map(|path| shared.folder.name_of(&path)));
        shared.handled.push(handled);
    }

    /// Closes the capture file, and gives its path unless it holds nothing.
    fn close(&mut self) -> Option<PathBuf> {
        self.captures.take().and_then(|it| it.finish(&self.context))
    }

    fn shared(&self) -> MutexGuard<'a, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn invitation(due: &Due) -> String {
    let label = due.label().lines().next().map(|it| format!(" ({it})")).unwrap_or_default();
    match &due.name {
        None => "Insert the next diskette, or end with Ctrl-C.".into(),
        Some(name) if due.is_back() => {
            format!("Turn {name} over and insert it, or end with Ctrl-C.")
        }
        Some(name) => format!("Insert {name}{label}, or end with Ctrl-C."),
    }
}
