//! Talking to the drive's DOS: its status and its commands. An image answers as a drive would.

use halftrack_disk::dos::{COMMAND_CHANNEL, ImageDrive};
use halftrack_disk::petscii::Charset;
use halftrack_drive::{DosStatus, Drive, Error::NoAnswer};
use serde::Serialize;

use crate::connection::with_drive;
use crate::disk::Disk;
use crate::files::{OnDisk, load_image, typed};
use crate::hex::Hex;
use crate::storage::{self, Access};
use crate::{Context, Error, Outcome, Refusal, Result, Verdict};

/// The one that [`command`] opens.
const CHANNEL: u8 = 2;
/// Writing there extends the file, so this need not stop the next step.
const RECORD_NOT_PRESENT: u8 = 50;
/// DOS does not write such a BAM back.
const BAM_MISCOUNTED: u8 = 71;

#[derive(Serialize)]
pub struct Explanation {
    pub code: u8,
    pub message: &'static str,
    pub meaning: &'static str,
}

#[derive(Serialize)]
pub struct Explanations {
    pub codes: Vec<Explanation>,
}

impl Outcome for Explanation {}
impl Outcome for Explanations {}

pub fn explain(code: u8) -> Explanation {
    let (message, meaning) = DosStatus::explain(code).unwrap_or(("-", DosStatus::UNUSED));
    Explanation { code, message, meaning }
}

/// Every code that Commodore's DOS uses.
pub fn explain_all() -> Explanations {
    let used = (0..100).filter(|&code| DosStatus::explain(code).is_some());
    Explanations { codes: used.map(explain).collect() }
}

#[derive(Serialize)]
pub struct Status {
    pub code: u8,
    pub message: String,
    pub track: u8,
    pub sector: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drive: Option<u8>,
    pub meaning: &'static str,
    /// As the drive gave it.
    #[serde(skip)]
    pub line: String,
}

impl From<DosStatus> for Status {
    fn from(status: DosStatus) -> Self {
        let (line, meaning) = (status.to_string(), status.meaning());
        let DosStatus { code, message, track, sector, drive, .. } = status;
        Self { code, message, track, sector, drive, meaning, line }
    }
}

/// What DOS has answered.
#[derive(Default, Serialize)]
pub struct Answers {
    #[serde(flatten)]
    pub status: Option<Status>,
    /// The bytes of all `replies`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub data_hex: Option<Hex>,
    #[serde(skip)]
    pub replies: Vec<Reply>,
    #[serde(skip)]
    pub failed: bool,
}

pub enum Reply {
    /// From the open channel, with the set to show it in.
    Data(Hex, Charset),
    /// From the command channel, instead of a status.
    Bytes(Hex),
}

impl Outcome for Answers {
    fn verdict(&self) -> Verdict {
        Verdict::failed_if(self.failed)
    }
}

impl Answers {
    fn add(&mut self, reply: Reply) {
        let (Reply::Data(Hex(bytes), _) | Reply::Bytes(Hex(bytes))) = &reply;
        if !bytes.is_empty() {
            self.data_hex.get_or_insert_default().0.extend(bytes);
        }
        self.replies.push(reply);
    }
}

/// Reads the error channel. An error there is a result, and no failure.
pub async fn status(context: &Context) -> Result<OnDisk<Answers>> {
    with_dos(context, async |dos| {
        let status = match dos {
            Dos::Drive(drive) => drive.status().await?,
            Dos::Image(_) => DosStatus::parse(&dos.take(&Step::Command(b"I0".into())).await?.1)
                .ok_or(NoAnswer)?,
        };
        Ok(Answers { status: Some(status.into()), ..Answers::default() })
    })
    .await
}

/// Sends a command. With a name to `open` it sends several, and among them "=DATA" writes to
/// that channel and "?" reads from it.
pub async fn command(
    texts: &[String],
    open: Option<&str>,
    context: &Context,
) -> Result<OnDisk<Answers>> {
    context.refuse_directory()?;
    if context.second_drive {
        return Err(Error::usage("name the drive in the command, as in I1 or S1:NAME"));
    }
    let steps = steps(texts, open, context)?;
    // An image is locked first, so that a change during the question shows.
    if context.image.is_none() {
        confirm(&steps, context).await?;
    }
    with_dos(context, async |dos| {
        if context.image.is_some() {
            confirm(&steps, context).await?;
        }
        converse(dos, &steps, context).await
    })
    .await
}

async fn confirm(steps: &[Step], context: &Context) -> Result<()> {
    for step in steps {
        let Step::Command(text) = step else { continue };
        // DOS goes by the first letter: NEW, and DUPLICATE.
        match text.first() {
            Some(b'N') => context.confirm(&format!("This erases {}", context.target())).await?,
            Some(b'D') => context.confirm("This overwrites one diskette with the other").await?,
            _ => {}
        }
    }
    Ok(())
}

async fn with_dos(
    context: &Context,
    job: impl AsyncFnOnce(&mut Dos<'_, '_>) -> Result<Answers>,
) -> Result<OnDisk<Answers>> {
    let Some(path) = &context.image else {
        let (answers, _) =
            with_drive(context, async |drive| job(&mut Dos::Drive(drive)).await).await?;
        return Ok(OnDisk::untimed(answers, Vec::new()));
    };
    let _locked = storage::lock(path, Access::Change, context).await?;
    let (mut file, shifts) = load_image(path, context)?;
    let Disk::Commodore(disk) = &mut file.disk else {
        return Err(Refusal::NotForApple("whose drives have no DOS of their own").into());
    };
    disk.volume.set_caution(context.caution());
    let mut drive = ImageDrive::new(disk.volume.clone());
    let answers = job(&mut Dos::Image(&mut drive)).await?;
    if *drive.volume() != disk.volume {
        disk.volume = drive.into_volume();
        file.save_changes()?;
    }
    Ok(OnDisk::untimed(answers, shifts))
}

enum Step {
    Open(Vec<u8>),
    Command(Vec<u8>),
    Write(Vec<u8>),
    Read,
    Close,
}

fn steps(texts: &[String], open: Option<&str>, context: &Context) -> Result<Vec<Step>> {
    let name = open.map(|name| typed(name, context)).transpose()?;
    let is_open = name.is_some();
    if texts.len() > 1 && !is_open {
        return Err(Error::usage(too_many(texts)));
    }
    let mut steps: Vec<Step> = name.map(Step::Open).into_iter().collect();
    for text in texts {
        steps.push(match &typed(text, context)?[..] {
            [] => {
                return Err(Error::usage(
                    "the command is empty; `halftrack status` shows the status",
                ));
            }
            b"?" if is_open => Step::Read,
            [b'=', data @ ..] if is_open => Step::Write(data.into()),
            command => Step::Command(command.into()),
        });
    }
    steps.extend(is_open.then_some(Step::Close));
    Ok(steps)
}

/// What is wrong with several words: they are either several commands, or one that fell apart.
fn too_many(texts: &[String]) -> String {
    let is_command = |text: &String| {
        let spelt_out = ["INITIALIZE", "VALIDATE"].iter().any(|it| text.eq_ignore_ascii_case(it));
        spelt_out
            || match text.to_ascii_uppercase().as_bytes() {
                [b'I' | b'V'] | [b'I' | b'V', b'0' | b'1'] | [b'U', _] | [b'U', b'0', b'>', ..] => {
                    true
                }
                [b'B' | b'M', b'-', ..] => true,
                [first, rest @ ..] => first.is_ascii_alphabetic() && rest.contains(&b':'),
                [] => false,
            }
    };
    match texts[1..].iter().all(is_command) {
        true => format!(
            "these are {} commands, and `cmd` sends one at a time unless --open keeps a channel \
             open for them: run it once for each, or use `halftrack shell`",
            texts.len()
        ),
        false => "`cmd` sends one command: put one that has spaces in quotes".into(),
    }
}

/// Takes the steps up to the first error, and closes the channel in any case.
async fn converse(dos: &mut Dos<'_, '_>, steps: &[Step], context: &Context) -> Result<Answers> {
    let mut answers = Answers::default();
    for step in steps {
        if answers.failed && !matches!(step, Step::Close) {
            continue;
        }
        let (data, answer) = dos.take(step).await?;
        answers.add(Reply::Data(Hex(data), context.charset));
        let text = if let Step::Command(text) = step { &text[..] } else { &[] };
        let Some(status) = DosStatus::parse(&answer).filter(|_| !text.starts_with(b"M-R")) else {
            answers.add(Reply::Bytes(Hex(answer.strip_suffix(b"\r").unwrap_or(&answer).into())));
            continue;
        };
        if status.code == BAM_MISCOUNTED && text.starts_with(b"B") {
            context
                .warn("DOS may have left a track looking full; `halftrack check --mend` mends it");
        }
        // These restart DOS, or leave its greeting standing. After any other, 73 is a refusal.
        let greets = matches!(text, [b'U', b'I' | b'J' | b'9' | b':', ..] | [b'M', b'-', ..]);
        let goes_on = status.code == RECORD_NOT_PRESENT
            && steps.iter().any(|it| matches!(it, Step::Write(_)));
        let failed = status.is_error() && !goes_on || status.code == 73 && !greets;
        if !answers.failed && (failed || !matches!(step, Step::Close)) {
            (answers.status, answers.failed) = (Some(status.into()), failed);
        }
    }
    // Closing a relative file does not write the BAM, though making one may have changed it.
    let changes_bam = |step: &Step| match step {
        Step::Open(name) => name.windows(3).any(|part| part == b",L,"),
        Step::Command(text) => steps.len() > 1 && text.starts_with(b"B"),
        _ => false,
    };
    if let Dos::Drive(drive) = dos
        && steps.iter().any(changes_bam)
        && let Some(status) = drive.write_bam().await?.and_then(|it| DosStatus::parse(&it))
        && !answers.failed
    {
        (answers.status, answers.failed) = (Some(status.into()), true);
    }
    Ok(answers)
}

enum Dos<'a, 'b> {
    Image(&'a mut ImageDrive),
    Drive(&'a mut Drive<'b>),
}

impl Dos<'_, '_> {
    /// Gives any data from the open channel, and what the command channel then says.
    async fn take(&mut self, step: &Step) -> Result<(Vec<u8>, Vec<u8>)> {
        let mut data = Vec::new();
        match self {
            Self::Drive(drive) => {
                match step {
                    Step::Command(text) => {
                        return Ok((data, drive.command_minding_bam(text).await?));
                    }
                    Step::Open(name) => drive.open_channel(CHANNEL, name).await?,
                    Step::Write(bytes) => drive.write_channel(CHANNEL, bytes).await?,
                    Step::Read => data = drive.read_channel(CHANNEL).await?,
                    Step::Close => drive.close_channel(CHANNEL).await?,
                }
                Ok((data, drive.read_channel(COMMAND_CHANNEL).await?))
            }
            Self::Image(drive) => {
                let mut status = None;
                match step {
                    Step::Command(text) => {
                        status =
                            Some(drive.command(text).map_err(|it| Error::usage(it.to_string()))?);
                    }
                    Step::Open(name) => status = Some(drive.open(CHANNEL, name)),
                    Step::Write(bytes) => drive.write(CHANNEL, bytes),
                    Step::Read => data = drive.read(CHANNEL),
                    Step::Close => drive.close(CHANNEL),
                }
                Ok((data, status.unwrap_or_else(|| drive.status()).to_string().into()))
            }
        }
    }
}
