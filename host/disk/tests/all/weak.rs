use fastrand::Rng;
use halftrack_disk::Track;

use crate::support::{ID, Layout, errors, gap, number};

/// What a drive makes of no flux.
fn noise(rng: &mut Rng, bits: usize) -> Vec<bool> {
    let mut noise = vec![false; 3];
    while noise.len() < bits {
        noise.push(true);
        noise.extend(vec![false; rng.usize(..6).min(3)]);
    }
    noise.truncate(bits - 1);
    [noise, vec![true]].concat()
}

fn longest_zeros(track: &Track) -> usize {
    let bits: Vec<bool> = track.bits().chain(track.bits()).collect();
    bits.split(|&bit| bit).map(<[bool]>::len).max().unwrap()
}

#[test]
fn noise_becomes_zeros_wherever_the_readings_start() {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let (layout, size) = (Layout::random(&mut rng, 20), rng.usize(64..600));
        let mut read = || {
            let mut layout = layout.clone();
            let length = size + rng.usize(..4);
            layout.parts[5].data.splice(700..700 + size, noise(&mut rng, length));
            layout.track(rng.usize(..))
        };
        let (first, second) = (read(), read());
        assert!(first.has_invalid_cluster(), "seed {seed}");
        let kept = first.with_weak_bits(&[&second]);
        assert!(longest_zeros(&kept).abs_diff(size) <= 24, "seed {seed}: {}", longest_zeros(&kept));
        assert_eq!(layout.lost(&kept.decode(number(20), Some(ID))), [5], "seed {seed}");
        assert_eq!(first.with_weak_bits(&[]), first);
    }
}

#[test]
fn steady_invalid_gcr_stays_even_if_a_bit_of_it_is_misread() {
    let mut rng = Rng::with_seed(1);
    let mut layout = Layout::random(&mut rng, 20);
    layout.parts[5].data[700..1500].copy_from_slice(&noise(&mut rng, 800));
    let first = layout.track(0);
    for at in [900, 920] {
        layout.parts[5].data[at] ^= true;
        assert_eq!(first.with_weak_bits(&[&layout.track(777)]), first);
    }
}

#[test]
fn a_good_sector_stays_whatever_the_other_reading_holds() {
    let mut rng = Rng::with_seed(2);
    let mut layout = Layout::random(&mut rng, 20);
    layout.parts[5].tail_gap = noise(&mut rng, 136);
    let first = layout.track(0);
    layout.parts[5].tail_gap = noise(&mut rng, 136);
    layout.parts[5].data[2500..].copy_from_slice(&noise(&mut rng, 100));
    let kept = first.with_weak_bits(&[&layout.track(0)]);
    assert!(longest_zeros(&kept) > 100);
    assert_eq!(errors(&kept.decode(number(20), Some(ID))), []);
}

#[test]
fn splices_are_no_cluster() {
    let mut layout = Layout::random(&mut Rng::with_seed(3), 20);
    for parts in &mut layout.parts {
        parts.tail_gap = [gap(60), vec![false; 3], vec![true], vec![false; 2], gap(60)].concat();
    }
    assert!(layout.track(0).invalid_share() > 0.0 && !layout.track(0).has_invalid_cluster());
}
