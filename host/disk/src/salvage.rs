//! Finding the data of a sector whose header DOS cannot find.

use crate::layout::{Field, Kind};
use crate::{Address, Block, Track, gcr};

/// From a header's track byte to its data block's marker: the rest of the header,
/// a gap and a sync mark, with room for unusual ones.
const REACH_BITS: std::ops::Range<usize> = 40..480;

/// The sector's data, if a block with valid GCR and checksum can be tied to it.
pub fn data(track: &Track, fields: &[Field], address: Address) -> Option<Block> {
    after_remains_of_header(track, address).or_else(|| between_neighbours(track, fields, address))
}

fn sound_block(track: &Track, marker: usize) -> Option<Block> {
    let block = track.data_block_at(marker);
    (block.valid && block.checksum_fits).then_some(block.data)
}

/// Looks for the sector and track numbers with a checksum that fits, whatever
/// has become of the sync marks and the header's marker.
fn after_remains_of_header(track: &Track, address: Address) -> Option<Block> {
    let wanted = gcr::code(address.sector()) << 10 | gcr::code(address.track().get());
    let mut window = 0;
    for (position, bit) in track.bits().chain(track.bits().take(20)).enumerate() {
        window = (window << 1 | u64::from(bit)) & 0xf_ffff;
        if window != wanted {
            continue;
        }
        let end = position + 1 + track.bit_len();
        let (header, valid) = track.decode_at::<5>(end.saturating_sub(30));
        if !valid || gcr::checksum(&header) != 0 {
            continue;
        }
        let is_marker = |&at: &usize| track.field(at, 10) == gcr::code(crate::layout::DATA_MARKER);
        let mut markers = REACH_BITS.map(|offset| end + offset).filter(is_marker);
        if let Some(data) = markers.find_map(|marker| sound_block(track, marker)) {
            return Some(data);
        }
    }
    None
}

/// Takes the one spare data block between the sectors numbered before and after.
fn between_neighbours(track: &Track, fields: &[Field], address: Address) -> Option<Block> {
    let count = address.track().sectors();
    let names = |field: &Field, offset: u8| {
        matches!(field.kind, Kind::Header(header, true)
            if header.track == address.track().get() && header.sector == (address.sector() + offset) % count)
    };
    let before = fields.iter().position(|field| names(field, count - 1))?;
    // That header and its data, our header unless its sync is gone, our data.
    let at = |offset: usize| &fields[(before + offset) % fields.len()];
    let ours = [2, 3]
        .into_iter()
        .find(|&offset| at(offset).kind == Kind::Data && names(at(offset + 1), 1))?;
    let claimed = matches!(at(ours - 1).kind, Kind::Header(header, true)
        if Address::new(header.track, header.sector).is_some_and(|other| other.track() == address.track()));
    if claimed { None } else { sound_block(track, at(ours).sync.end()) }
}
