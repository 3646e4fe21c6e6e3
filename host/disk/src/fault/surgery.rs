//! Changing the bits of a sector where it lies.

use super::{Obstacle, Recovery};
use crate::encode::WRONG_MARKER;
use crate::layout::{DATA_BITS, DATA_MARKER, HEADER_BITS, Kind};
use crate::site::{HEADER_TO_DATA_BITS, MARK_BITS, Site, WHOLE_BLOCK_BITS, WHOLE_HEADER_BITS};
use crate::track::SYNC_BITS;
use crate::{Block, DiskId, DosError, Header, Sector, Track, TrackNo, gcr};

/// The gap before a sector that is laid down afresh.
const GAP_BITS: usize = 32;
/// Such a sector, with that gap.
const SECTOR_BITS: usize = GAP_BITS + MARK_BITS + HEADER_TO_DATA_BITS + WHOLE_BLOCK_BITS;
const CHECKSUM_AT: usize = DATA_BITS - gcr::BYTE_BITS;

/// What a restored sector's data block is to hold.
pub enum Content {
    /// What it has, with its checksum, right or wrong.
    Kept,
    /// What it has, with a checksum that fits.
    Checked,
    Data(Box<Block>),
    /// Another track's block, from marker to checksum.
    Bits(Vec<bool>),
}

/// A track that is being worked on.
#[derive(Clone)]
pub struct Surgery {
    pub track: Track,
    pub number: TrackNo,
    /// The master ID.
    pub id: DiskId,
}

impl Surgery {
    pub fn sectors(&self) -> Vec<Sector> {
        self.track.decode(self.number, Some(self.id))
    }

    pub fn sites(&self) -> Vec<Site> {
        self.track.sites(self.number, Some(self.id))
    }

    /// The bits of a sector's data block.
    pub fn block(&self, sector: u8) -> Option<Vec<bool>> {
        let data = self.best(&self.sites(), sector)?.data?;
        Some((data..data + DATA_BITS).map(|at| self.track.bit(at)).collect())
    }

    /// Gives a sector its sync marks, a right header and a data block.
    pub fn restore(&mut self, sector: u8, content: &Content) -> Result<Recovery, Obstacle> {
        let sites = self.sites();
        let site = match self.best(&sites, sector) {
            Some(site) => site,
            None => self.make_site(&sites, sector)?,
        };
        let data = site.data.unwrap_or(site.header + HEADER_TO_DATA_BITS);
        let room = self.room(&sites, site.header).saturating_sub(data - site.header);
        // The ones that end a checksum may count toward the next sync mark.
        if room + 4 < DATA_BITS {
            return Err(Obstacle::NoRoom);
        }
        let old = site.data.map(|data| self.track.data_block_at(data));

        let lead = sites.iter().filter_map(|other| other.data);
        let lead = lead.map(|other| self.track.distance(other + DATA_BITS, site.header)).min();
        self.mark(site.header, lead.unwrap_or(MARK_BITS));
        let header = Header { track: self.number.get(), sector, id: self.id }.bytes();
        let padded = self.track.field(site.header + HEADER_BITS, 4) == gcr::code(header[6]) >> 6;
        self.put(site.header, &header[..if padded { 6 } else { 8 }]);
        if old.is_none() {
            self.fill_with_gap(site.header + WHOLE_HEADER_BITS..data);
        }
        self.mark(data, (data - site.header).saturating_sub(WHOLE_HEADER_BITS));

        let found = old.as_ref().map_or([0; 256], |block| block.data);
        match content {
            Content::Kept if old.is_some() => self.put(data, &[DATA_MARKER]),
            Content::Kept | Content::Checked => self.put_block(data, &found),
            Content::Data(block) => self.put_block(data, block),
            Content::Bits(bits) => {
                (data..).zip(bits).for_each(|(at, &bit)| self.track.set_bit(at, bit));
            }
        }
        let was_valid = old.as_ref().is_some_and(|block| block.valid);
        let is_kept = matches!(content, Content::Kept) && old.is_some();
        if !was_valid && !is_kept && room >= WHOLE_BLOCK_BITS {
            self.put(data + DATA_BITS, &[0, 0]);
        }
        Ok(match old {
            Some(block) if block.valid && block.checksum_fits => Recovery::Intact,
            Some(_) => Recovery::Unverified,
            None => Recovery::Lost,
        })
    }

    /// Plants an error other than 21 in every copy of these sectors.
    pub fn spoil(&mut self, sectors: &[u8], error: DosError) {
        for site in self.sites().into_iter().filter(|site| sectors.contains(&site.sector)) {
            let mut header = Header { track: self.number.get(), sector: site.sector, id: self.id };
            match (error, site.data) {
                (DosError::NoHeader, _) => self.put(site.header, &[0]),
                (DosError::HeaderChecksum, _) => {
                    let mut bytes = header.bytes();
                    bytes[1] ^= 0xff;
                    self.put(site.header, &bytes[..6]);
                }
                (DosError::IdMismatch, _) => {
                    header.id.0[0] ^= 0xff;
                    self.put(site.header, &header.bytes()[..6]);
                }
                (DosError::NoData, Some(data)) if self.track.decode_at(data).0 == [DATA_MARKER] => {
                    self.put(data, &[WRONG_MARKER]);
                }
                (DosError::DataChecksum, Some(data)) => {
                    let block = self.track.data_block_at(data);
                    if block.checksum_fits {
                        self.put(data + CHECKSUM_AT, &[!gcr::checksum(&block.data)]);
                    }
                }
                _ => {}
            }
        }
    }

    /// Writes 0101…01.
    pub fn fill_with_gap(&mut self, bits: std::ops::Range<usize>) {
        bits.clone().for_each(|at| self.track.set_bit(at, (bits.end - at) % 2 == 1));
    }

    /// Of a sector's copies, the first with the best data.
    fn best(&self, sites: &[Site], sector: u8) -> Option<Site> {
        let merit = |site: &Site| {
            let block = site.data.map(|data| self.track.data_block_at(data));
            block.map(|block| (block.checksum_fits, block.valid))
        };
        sites.iter().rev().copied().filter(|site| site.sector == sector).max_by_key(merit)
    }

    /// The bits from a header to the next one's sync mark.
    fn room(&self, sites: &[Site], header: usize) -> usize {
        let fields = self.track.fields().into_iter();
        let marked = fields.filter(|field| matches!(field.kind, Kind::Header(..)));
        let marked = marked.filter(|field| self.track.distance(header, field.sync.end()) > 0);
        let marked = marked.map(|field| self.track.distance(header, field.sync.start));
        let others = sites.iter().map(|site| self.track.distance(header, site.header));
        let others = others.filter(|&bits| bits > 0).map(|bits| bits.saturating_sub(SYNC_BITS));
        marked.chain(others).min().unwrap_or(self.track.bit_len())
    }

    /// Finds a place for a sector of which nothing is left, where nothing else is:
    /// as many places after an earlier sector as its number says.
    fn make_site(&mut self, sites: &[Site], sector: u8) -> Result<Site, Obstacle> {
        let count = self.number.sectors();
        if sites.is_empty() {
            if !self.track.is_blank(0..self.track.bit_len()) {
                return Err(Obstacle::NoRoom);
            }
            let density = self.number.density();
            self.track = Track::new(vec![0x55; density.capacity()], density);
        }
        let pitch = 8 * (self.track.bytes().len() / usize::from(count));
        let places = |site: &&Site| usize::from((sector + count - site.sector) % count);
        let Some(earlier) = sites.iter().min_by_key(places) else {
            return Ok(Site {
                sector,
                header: MARK_BITS + pitch * usize::from(sector),
                data: None,
            });
        };
        let data = earlier.data.unwrap_or(earlier.header + HEADER_TO_DATA_BITS);
        let tight = data + WHOLE_BLOCK_BITS + SECTOR_BITS * (places(&earlier) - 1);
        let even = (earlier.header + pitch * places(&earlier)).saturating_sub(GAP_BITS + MARK_BITS);
        // Only on a track of our own making is the pitch known.
        let all_even = sites.iter().all(|site| {
            site.header == MARK_BITS + pitch * usize::from(site.sector) && even >= tight
        });
        let start = if all_even { even } else { tight };
        let header = start + GAP_BITS + MARK_BITS;
        let ahead = sites.iter().map(|site| self.track.distance(start, site.header)).min();
        if ahead < Some(SECTOR_BITS + SYNC_BITS) || !self.track.is_blank(start..start + SECTOR_BITS)
        {
            return Err(Obstacle::NoRoom);
        }
        self.fill_with_gap(start..header);
        Ok(Site { sector, header, data: None })
    }

    /// Makes a sync mark of at most `room` bits that ends at `end`, unless one does.
    fn mark(&mut self, end: usize, room: usize) {
        let end = end + MARK_BITS * self.track.bit_len();
        if self.track.field(end - SYNC_BITS, SYNC_BITS) != 0x3ff {
            (end - room.min(MARK_BITS)..end).for_each(|at| self.track.set_bit(at, true));
        }
    }

    fn put_block(&mut self, position: usize, data: &Block) {
        self.put(position, &[&[DATA_MARKER], &data[..], &[gcr::checksum(data)]].concat());
    }

    /// Writes bytes as GCR.
    fn put(&mut self, position: usize, bytes: &[u8]) {
        let bits = |&byte: &u8| (0..gcr::BYTE_BITS).rev().map(move |n| gcr::code(byte) >> n & 1);
        for (at, bit) in (position..).zip(bytes.iter().flat_map(bits)) {
            self.track.set_bit(at, bit == 1);
        }
    }
}
