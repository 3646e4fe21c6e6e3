//! Jobs that outlive a hitch on the link.

use crate::session::{Access, Session};
use crate::{Drive, Progress, Result};

/// How often a job starts again without getting any further.
const RESTARTS: u8 = 3;

/// A job that remembers what it has done.
pub trait Work {
    const ACCESS: Access;

    /// Does what is left.
    async fn run(
        &mut self,
        session: &mut Session<'_, '_>,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()>;

    /// How many tracks are finished.
    fn finished(&self) -> usize;
}

impl Drive<'_> {
    /// Runs a job to its end, in as many sessions as that takes.
    pub(crate) async fn persevere<W: Work>(
        &mut self,
        job: &mut W,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        let mut restarts = 0;
        loop {
            let finished = job.finished();
            let attempt = async {
                let mut session = Session::start(self, W::ACCESS).await?;
                let result = job.run(&mut session, progress).await;
                session.end(result).await
            };
            match attempt.await {
                Err(error) if error.is_transient() => {
                    restarts = if job.finished() > finished { 1 } else { restarts + 1 };
                    if restarts > RESTARTS {
                        return Err(error);
                    }
                    progress(Progress::Restarting(&error));
                    self.recover().await?;
                }
                result => return result,
            }
        }
    }
}
