//! Chooses an instruction set at run time, and cuts a block of any width into sweeps.

use super::lanes::{self, Lanes, NoLanes, WIDTH};
use std::cell::Cell;
use std::sync::OnceLock;

/// A forward and a reverse sweep, on any lanes.
pub trait Kernel {
    /// Overwrites `g` with the gradient and `y` with the Hessian products with `s`, and returns
    /// f(x). `None` declines the call. All four slices have one length.
    ///
    /// Mark it and all that it calls on lanes `#[inline(always)]`: code that is left out of line
    /// is compiled without the instruction set, and runs many times slower.
    fn run<L: Lanes>(&mut self, x: &[f64], s: &[L], g: &mut [f64], y: &mut [L]) -> Option<f64>;

    /// The same on the instruction set that every CPU has, where speed matters least.
    #[inline(always)]
    fn run_plainly<L: Lanes>(
        &mut self,
        x: &[f64],
        s: &[L],
        g: &mut [f64],
        y: &mut [L],
    ) -> Option<f64> {
        self.run(x, s, g, y)
    }
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LanePath(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    Neon,
    Portable,
}

thread_local! {
    static FORCED: Cell<Option<LanePath>> = const { Cell::new(None) };
    static BLOCKS: Cell<Vec<Row>> = const { Cell::new(Vec::new()) };
}

/// One row of a block, on a cache line of its own.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row([f64; WIDTH]);

impl LanePath {
    /// Every path that this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let detected = [
            #[cfg(target_arch = "x86_64")]
            (has_avx2()
                && is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512vl"))
            .then_some(Set::Avx512),
            #[cfg(target_arch = "x86_64")]
            has_avx2().then_some(Set::Avx2),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Some(Set::Neon),
            Some(Set::Portable),
        ];
        detected.into_iter().flatten().map(Self)
    }

    /// The path that every CPU has.
    pub(super) const PORTABLE: Self = Self(Set::Portable);

    /// The path that this thread's calls take.
    #[inline]
    pub fn current() -> Self {
        static FASTEST: OnceLock<LanePath> = OnceLock::new();
        let fastest = || Self::available().next().unwrap_or(Self(Set::Portable));
        FORCED.get().unwrap_or_else(|| *FASTEST.get_or_init(fastest))
    }

    /// Runs `body` with this thread's calls on this path.
    pub fn force<R>(self, body: impl FnOnce() -> R) -> R {
        struct Restore(Option<LanePath>);
        impl Drop for Restore {
            fn drop(&mut self) {
                FORCED.set(self.0);
            }
        }
        let _restore = Restore(FORCED.replace(Some(self)));
        body()
    }

    /// Whether it is AVX-512.
    #[inline]
    pub(super) fn is_wide(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return self.0 == Set::Avx512;
        #[cfg(not(target_arch = "x86_64"))]
        false
    }

    /// The instruction set's usual name.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Set::Neon => "NEON",
            Set::Portable => "portable",
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

/// Runs `kernel` without lanes.
///
/// # Panics
/// If `g` is not as long as `x`.
#[track_caller]
pub fn gradient(kernel: &mut impl Kernel, x: &[f64], g: &mut [f64]) -> Option<f64> {
    assert!(g.len() == x.len(), "g has {} entries, but x has {}", g.len(), x.len());
    // These vectors have no size, so they allocate nothing.
    let (s, mut y) = (vec![NoLanes; x.len()], vec![NoLanes; x.len()]);
    #[cfg(target_arch = "x86_64")]
    if LanePath::current().0 != Set::Portable {
        // SAFETY: every other path has AVX2.
        return unsafe { avx2(kernel, x, &s, g, &mut y) };
    }
    baseline(kernel, x, &s, g, &mut y)
}

/// Runs `kernel` once for every [`WIDTH`] columns of `s`.
///
/// # Panics
/// If the lengths of the slices do not fit together.
#[track_caller]
pub fn gad(
    kernel: &mut impl Kernel,
    x: &[f64],
    s: &[f64],
    g: &mut [f64],
    y: &mut [f64],
) -> Option<f64> {
    let width = crate::objective::block_width(x, s, g, y);
    if width == 0 {
        return gradient(kernel, x, g);
    }
    let path = LanePath::current();
    in_blocks(width, s, y, &mut |s, y| {
        // SAFETY: a `LanePath` exists only for an instruction set that was detected.
        match path.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { avx512::<lanes::Avx512>(kernel, x, rows(s), g, rows_mut(y)) },
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { avx2::<lanes::Avx2>(kernel, x, rows(s), g, rows_mut(y)) },
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Set::Neon => neon(kernel, x, rows(s), g, rows_mut(y)),
            Set::Portable => baseline::<lanes::Portable>(kernel, x, rows(s), g, rows_mut(y)),
        }
    })
}

type BlockSweep<'a> = dyn FnMut(&[f64], &mut [f64]) -> Option<f64> + 'a;

/// Calls `sweep` on n × [`WIDTH`] blocks: the caller's own if they have that width, else copies.
fn in_blocks(width: usize, s: &[f64], y: &mut [f64], sweep: &mut BlockSweep) -> Option<f64> {
    if width == WIDTH {
        return sweep(s, y);
    }
    let n = s.len() / width;
    // Taken, not borrowed, so that a kernel may call another objective or panic.
    let mut blocks = BLOCKS.try_with(Cell::take).unwrap_or_default();
    if blocks.len() < 2 * n {
        blocks.resize(2 * n, Row([0.0; WIDTH]));
    }
    // SAFETY: a `Row` is `WIDTH` numbers without padding.
    let numbers =
        unsafe { std::slice::from_raw_parts_mut(blocks.as_mut_ptr().cast(), 2 * n * WIDTH) };
    let (s_block, y_block): (&mut [f64], _) = numbers.split_at_mut(n * WIDTH);
    let value = (0..width).step_by(WIDTH).try_fold(f64::NAN, |_, first| {
        let count = WIDTH.min(width - first);
        for (to, from) in s_block.as_chunks_mut::<WIDTH>().0.iter_mut().zip(s.chunks_exact(width)) {
            *to = [0.0; WIDTH];
            copy_row(to, &from[first..], count);
        }
        let value = sweep(s_block, y_block)?;
        for (to, from) in y.chunks_exact_mut(width).zip(y_block.as_chunks::<WIDTH>().0) {
            copy_row(&mut to[first..], from, count);
        }
        Some(value)
    });
    let _ = BLOCKS.try_with(|kept| kept.set(blocks));
    value
}

/// Copies `count` numbers. A copy of unknown length would call `memcpy` for every row.
#[inline(always)]
fn copy_row(to: &mut [f64], from: &[f64], count: usize) {
    let mut at = 0;
    for size in [8, 4, 2, 1] {
        if count & size != 0 {
            to[at..at + size].copy_from_slice(&from[at..at + size]);
            at += size;
        }
    }
}

fn rows<L: Lanes>(block: &[f64]) -> &[L] {
    // SAFETY: lanes are laid out as `[f64; WIDTH]`, or have no size.
    unsafe { std::slice::from_raw_parts(block.as_ptr().cast(), block.len() / WIDTH) }
}

fn rows_mut<L: Lanes>(block: &mut [f64]) -> &mut [L] {
    // SAFETY: as in `rows`.
    unsafe { std::slice::from_raw_parts_mut(block.as_mut_ptr().cast(), block.len() / WIDTH) }
}

// These take the four slices as arguments, and not in a closure, so that the compiler knows that
// a store to g or y changes neither x nor s.

#[inline(never)]
fn baseline<L: Lanes>(
    kernel: &mut impl Kernel,
    x: &[f64],
    s: &[L],
    g: &mut [f64],
    y: &mut [L],
) -> Option<f64> {
    kernel.run_plainly(x, s, g, y)
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
#[inline(never)]
fn neon(
    kernel: &mut impl Kernel,
    x: &[f64],
    s: &[lanes::Neon],
    g: &mut [f64],
    y: &mut [lanes::Neon],
) -> Option<f64> {
    kernel.run(x, s, g, y)
}

macro_rules! with_features {
    ($name:ident, $features:literal) => {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = $features)]
        fn $name<L: Lanes>(
            kernel: &mut impl Kernel,
            x: &[f64],
            s: &[L],
            g: &mut [f64],
            y: &mut [L],
        ) -> Option<f64> {
            // A local on a cache line makes the compiler align the frame. Otherwise the registers
            // that it spills straddle lines.
            std::hint::black_box(&std::mem::MaybeUninit::<Row>::uninit());
            kernel.run(x, s, g, y)
        }
    };
}

with_features!(avx512, "avx512f,avx512vl");
with_features!(avx2, "avx2,fma");
