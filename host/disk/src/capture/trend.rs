//! The speed during a long sync mark, when no byte comes to show it.
//!
//! A mark of a thousand bits needs the speed to 0.05 %, and that wanders by more
//! from one sector to the next. So a line is fitted to the speeds on both sides.

/// The most bytes that give one speed.
const CHUNK: usize = 160;
/// How far a speed still counts: the standard deviation of its weight.
const REACH_US: f64 = 11_000.0;
/// A chunk further off the expected speed than this share has another density.
const SAME_DENSITY: f64 = 0.025;

struct Chunk {
    at_us: f64,
    byte_us: f64,
    /// The inverse of that speed's variance, to some scale.
    weight: f64,
}

pub struct Trend(Vec<Chunk>);

impl Trend {
    /// From arrival times, the pauses in them, and how many bytes after one to skip.
    pub fn new(times: &[f64], breaks: &[usize], late: usize) -> Self {
        let starts = [0].into_iter().chain(breaks.iter().copied());
        let ends = breaks.iter().copied().chain([times.len()]);
        let runs = starts.zip(ends).filter_map(|(start, end)| times.get(start + late..end));
        let runs = runs.filter(|run| run.len() >= 8);
        let chunks = runs.flat_map(|run| run.chunks(run.len().div_ceil(run.len().div_ceil(CHUNK))));
        Self(chunks.filter(|chunk| chunk.len() >= 8).map(Self::fit).collect())
    }

    fn fit(times: &[f64]) -> Chunk {
        let middle = (times.len() - 1) as f64 / 2.0;
        let at_us = times.iter().sum::<f64>() / times.len() as f64;
        let offsets = || (0..).map(|index| f64::from(index) - middle).zip(times);
        let weight: f64 = offsets().map(|(offset, _)| offset * offset).sum();
        let byte_us = offsets().map(|(offset, us)| offset * (us - at_us)).sum::<f64>() / weight;
        Chunk { at_us, byte_us, weight }
    }

    /// The time of a byte at a moment, where about `expected_us` is known.
    pub fn byte_us(&self, at_us: f64, expected_us: f64) -> f64 {
        let (mut total, mut x, mut y, mut xx, mut xy) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for chunk in &self.0 {
            let (away, off) = ((chunk.at_us - at_us) / REACH_US, chunk.byte_us - expected_us);
            if away.abs() < 4.0 && off.abs() < SAME_DENSITY * expected_us {
                let weight = chunk.weight * (-away * away / 2.0).exp();
                total += weight;
                (x, y) = (x + weight * away, y + weight * off);
                (xx, xy) = (xx + weight * away * away, xy + weight * away * off);
            }
        }
        if total < 100.0 {
            return expected_us;
        }
        let [x, y, xx, xy] = [x, y, xx, xy].map(|sum| sum / total);
        // Speeds that lie close together say little of the slope.
        let slope = (xy - x * y) / (xx - x * x + 0.05);
        expected_us + y - slope * x
    }
}
