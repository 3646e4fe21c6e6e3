//! `halftrack bam`.

use anyhow::Result;
use halftrack_disk::fs::{Location, Volume};
use serde_json::json;

use crate::args::Global;
use crate::medium::with_medium;
use crate::report::{Report, count};

pub async fn run(global: &Global) -> Result<Report> {
    with_medium(global, async |medium, report| {
        let bam = medium.look(Volume::bam).await?;
        let geometry = medium.volume().geometry();
        let widest = geometry.tracks().map(|track| geometry.sectors(track)).max().unwrap_or(0);
        let ruler: String = (0..widest).map(|sector| char::from(b'0' + sector % 10)).collect();
        report.line(format_args!("track  free  {ruler}"));
        let mut tracks = Vec::new();
        for track in geometry.tracks() {
            let Some(free) = bam.free_on(track) else { continue };
            let is_free = |at: &Location| bam.is_free(*at) == Some(true);
            let map: String =
                geometry.track(track).map(|at| if is_free(&at) { '.' } else { '#' }).collect();
            report.line(format_args!("{track:5} {free:5}  {map}"));
            let sectors: Vec<u8> =
                geometry.track(track).filter(is_free).map(|at| at.sector).collect();
            tracks.push(json!({ "track": track, "free": free, "free_sectors": sectors }));
        }
        let free = count(bam.blocks_free() as usize, "block");
        report.line(format_args!("             . free   # allocated\n{free} free for files."));
        report.field("blocks_free", bam.blocks_free());
        report.field("tracks", tracks);
        Ok(())
    })
    .await
}
