//! Seeded mutation of checkpoint files, half of them with the checksum made right again.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{RARELY, interrupt, kinds};
use crate::counting::measure;
use crate::support::{rosenbrock, vacant};

/// As docs/checkpoints.md specifies.
fn seal(bytes: &mut [u8]) {
    let Some((covered, checksum)) = bytes.split_last_chunk_mut::<8>() else { return };
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    *checksum = covered.iter().fold(0xcbf2_9ce4_8422_2325, step).to_le_bytes();
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Xoshiro256PlusPlus) {
    // The small sections, which steer the run, come first.
    let reach = if random.random() { bytes.len().min(1_800) } else { bytes.len() };
    let at = random.random_range(0..reach);
    let numbers =
        [0.0, -1.0, 0.5, 1e-300, 1e18, f64::MAX, f64::INFINITY, f64::NAN].map(f64::to_bits);
    let words = [&numbers[..], &[1, 1 << 40, u64::MAX]].concat();
    match random.random_range(0..8) {
        0 => bytes.truncate(at),
        1 | 2 => bytes[at] ^= 1 << random.random_range(0..8),
        _ => bytes[at / 8 * 8..][..8]
            .copy_from_slice(&words[random.random_range(0..words.len())].to_le_bytes()),
    }
}

#[test]
fn no_damage_causes_a_panic_or_a_large_allocation() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    for (name, solver) in kinds(20) {
        let path = vacant("mutated.checkpoint");
        let solver = solver.checkpoint(&path, RARELY).max_iterations(30);
        interrupt(&solver, 20, 20);
        let good = std::fs::read(&path).unwrap();
        // The matrix kernels take a workspace of their own, once for each thread.
        solver
            .clone()
            .max_iterations(1_000)
            .minimize(&rosenbrock::objective(), &[0.0; 20])
            .unwrap();
        let mut resumed = 0;
        for round in 0..400 {
            let mut bytes = good.clone();
            mutate(&mut bytes, &mut random);
            if round % 2 == 0 {
                seal(&mut bytes);
            }
            std::fs::write(&path, &bytes).unwrap();
            let (outcome, usage) =
                measure(|| solver.minimize(&rosenbrock::objective(), &[0.0; 20]));
            assert!(usage.peak <= 1 << 20, "{name}, round {round}: {} bytes", usage.peak);
            if outcome.is_ok() {
                assert!(
                    round % 2 == 0 || bytes == good,
                    "{name}, round {round}: damage went unseen"
                );
                resumed += 1;
            }
        }
        assert!(resumed > 50, "{name}: {resumed}");
    }
}
