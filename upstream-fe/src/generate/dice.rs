//! The source of every random choice.

/// Choices drawn from a seed, or from a fuzzer's bytes.
///
/// The seeded stream is SplitMix64, spelled out because recorded digests rest on it never changing.
pub struct Dice<'a>(Source<'a>);

enum Source<'a> {
    Seed(u64),
    Bytes(std::slice::Iter<'a, u8>),
}

impl<'a> Dice<'a> {
    /// The stream for case number `index` of `seed`.
    pub fn seeded(seed: u64, index: u64) -> Self {
        Self(Source::Seed(mix(mix(seed) ^ index)))
    }

    /// Takes each choice from `bytes`, and the first alternative once they run out.
    pub fn from_bytes(bytes: &'a [u8]) -> Self {
        Self(Source::Bytes(bytes.iter()))
    }

    /// Whether a fuzzer's bytes have run out.
    pub fn is_spent(&self) -> bool {
        matches!(&self.0, Source::Bytes(bytes) if bytes.as_slice().is_empty())
    }

    /// A number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        let draw = match &mut self.0 {
            Source::Seed(state) => {
                *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
                mix(*state)
            }
            Source::Bytes(bytes) => {
                let width = if bound <= 256 { 1 } else { 2 };
                bytes.take(width).fold(0, |draw, &byte| draw << 8 | u64::from(byte))
            }
        };
        (draw % bound as u64) as usize
    }

    /// True `percent` times in a hundred.
    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) + percent >= 100
    }

    /// One of `items`, or `None` if there are none.
    pub fn pick<'i, T>(&mut self, items: &'i [T]) -> Option<&'i T> {
        items.get(self.below(items.len().max(1)))
    }

    /// One of `items`, in proportion to `weight`. Some weight must be positive.
    pub fn weighted<'i, T>(&mut self, items: &'i [T], weight: impl Fn(&T) -> usize) -> &'i T {
        let mut draw = self.below(items.iter().map(&weight).sum());
        for item in items {
            match draw.checked_sub(weight(item)) {
                Some(rest) => draw = rest,
                None => return item,
            }
        }
        unreachable!("the draw is below the sum of the weights")
    }
}

fn mix(mut z: u64) -> u64 {
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}
