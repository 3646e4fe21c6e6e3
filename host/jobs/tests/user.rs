//! A front end with no terminal: it gets the events, answers the questions and cancels.

use std::future::ready;
use std::sync::{Arc, Mutex};

use halftrack_disk::fs::{Existing, File, FileType, Geometry, Location, Volume};
use halftrack_disk::{DiskId, Fault, VolumeFile};
use halftrack_jobs::files::{block, copying, directory};
use halftrack_jobs::{
    Answer, Context, Error, Event, Pending, Question, User, checkup, edit, write,
};
use tokio::sync::Notify;

/// It gives one answer to every question, and cancels once it has seen two speeds.
struct Scripted {
    answer: Answer,
    questions: Mutex<Vec<String>>,
    speeds: Mutex<Vec<f64>>,
    enough: Notify,
}

impl User for Scripted {
    fn tell(&self, event: Event<'_>) {
        let (Event::Speed { rpm }, mut speeds) = (event, self.speeds.lock().unwrap()) else {
            return;
        };
        speeds.push(rpm);
        if speeds.len() == 2 {
            self.enough.notify_one();
        }
    }

    fn ask<'a>(&'a self, question: Question<'a>) -> Pending<'a, Answer> {
        let Question::Consent { action } = question else { panic!("{question:?}") };
        self.questions.lock().unwrap().push(action.into());
        Box::pin(ready(self.answer))
    }

    fn cancelled(&self) -> Pending<'_, ()> {
        Box::pin(self.enough.notified())
    }
}

/// The folder holds `two.d64`, which has two files.
fn setting(answer: Answer) -> (tempfile::TempDir, Arc<Scripted>, Context) {
    let folder = tempfile::tempdir().unwrap();
    let mut volume = Volume::formatted(Geometry::D64, b"TWO", DiskId(*b"01"));
    for name in [b"A", b"B"] {
        volume.put(&File::new(name, FileType::Seq, vec![1]), Existing::Refuse).unwrap();
    }
    std::fs::write(folder.path().join("two.d64"), VolumeFile::new(volume).to_bytes().unwrap())
        .unwrap();
    let (questions, speeds, enough) = Default::default();
    let user = Arc::new(Scripted { answer, questions, speeds, enough });
    (folder, user.clone(), Context::new(user))
}

#[tokio::test]
async fn files_are_scratched_only_if_the_user_agrees() {
    for (answer, left) in [(Answer::No, 2), (Answer::Nobody, 2), (Answer::Yes, 0)] {
        let (folder, user, mut context) = setting(answer);
        context.image = Some(folder.path().join("two.d64"));
        match (answer, directory::remove(&["*".into()], &context).await.err()) {
            (Answer::No, Some(Error::Declined))
            | (Answer::Nobody, Some(Error::NobodyToAsk(_)))
            | (Answer::Yes, None) => {}
            other => panic!("{other:?}"),
        }
        let question = format!("This scratches 2 files on {}", context.target());
        assert_eq!(*user.questions.lock().unwrap(), [question]);
        assert_eq!(directory::list(&[], false, &context).await.unwrap().result.entries.len(), left);
    }
}

#[tokio::test]
async fn a_job_with_no_end_tells_its_progress_until_it_is_cancelled() {
    let (folder, user, mut context) = setting(Answer::No);
    let image = folder.path().join("two.d64");
    context.bridge = format!("sim:{},rpm=305", image.display()).parse().unwrap();
    let speed = checkup::speed(None, &context).await.unwrap();
    assert_eq!(speed.revolutions, *user.speeds.lock().unwrap());
    assert!(speed.revolutions.len() >= 2 && (speed.rpm - 305.0).abs() < 1.5, "{}", speed.rpm);
}

/// Before it agrees, it has another job put a file on the image.
struct Meddling(Context);

impl User for Meddling {
    fn tell(&self, _: Event<'_>) {}

    fn ask<'a>(&'a self, _: Question<'a>) -> Pending<'a, Answer> {
        Box::pin(async {
            let file = self.0.image.as_ref().unwrap().with_file_name("c.prg");
            std::fs::write(&file, "new").unwrap();
            copying::put(&[file], &Default::default(), &self.0).await.unwrap();
            Answer::Yes
        })
    }

    fn cancelled(&self) -> Pending<'_, ()> {
        Box::pin(std::future::pending())
    }
}

#[tokio::test]
async fn a_change_that_is_made_while_a_question_waits_is_kept() {
    for job in ["rm", "block edit", "fault", "cmd", "erase"] {
        let (folder, _, mut other) = setting(Answer::No);
        other.image = Some(folder.path().join("two.d64"));
        let mut context = Context::new(Arc::new(Meddling(other.clone())));
        context.image = other.image.clone();
        let error = match job {
            "rm" => directory::remove(&["*".into()], &context).await.err(),
            "block edit" => {
                let (at, data) = (Location::new(1, 0), block::Data::Bytes(vec![7]));
                block::edit(at, 0, data, &Default::default(), &context).await.err()
            }
            "fault" => {
                let options =
                    edit::Options { targets: vec!["1/0".parse().unwrap()], insist: false };
                let fault = Fault::from_number(23).unwrap();
                edit::fault(fault, None, &options, &context).await.err()
            }
            "cmd" => halftrack_jobs::dos::command(&["n:a,01".into()], None, &context).await.err(),
            _ => write::erase(Default::default(), false, true, &context).await.err(),
        };
        assert!(matches!(error, Some(Error::ChangedMeanwhile(_))), "{job}: {error:?}");
        assert_eq!(directory::list(&[], false, &other).await.unwrap().result.entries.len(), 3);
    }
}
