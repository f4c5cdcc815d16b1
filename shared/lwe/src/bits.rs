//! Fractions modulo 1, and how they are rounded and written down.
//!
//! A number x modulo 2ʷ is held as the *fraction* x / 2ʷ: in the top w bits of a `u64`. Wrapping
//! arithmetic is then right for any w, and changing to a smaller modulus is only rounding.
//!
//! In bytes, numbers take w bits each, packed from the lowest bit of the first byte. So eight of
//! them take w bytes, and any bytes are numbers in range.

/// The nearest multiple of 2⁻ʷ, where w is `width`.
#[inline(always)]
pub(crate) fn round(fraction: u64, width: u32) -> u64 {
    fraction.wrapping_add(1 << (63 - width)) & !(u64::MAX >> width)
}

/// Writes the top `width` bits of each fraction, until `bytes` is full.
pub(crate) fn write(fractions: impl IntoIterator<Item = u64>, width: u32, bytes: &mut [u8]) {
    let (mut words, mut pending, mut count) = (bytes.as_chunks_mut().0.iter_mut(), 0u128, 0);
    for fraction in fractions {
        pending |= u128::from(fraction >> (64 - width)) << count;
        count += width;
        if count >= 64 {
            *words.next().expect("the bytes fit the numbers") = (pending as u64).to_le_bytes();
            (pending, count) = (pending >> 64, count - 64);
        }
    }
    assert!(count == 0 && words.len() == 0, "the numbers fill the bytes");
}

/// Reads what [`write()`] wrote. `width` is from 8 to 56.
#[inline(always)]
pub(crate) fn read(bytes: &[u8], width: u32, fractions: &mut [u64]) {
    let width = width as usize;
    assert_eq!(bytes.len() * 8, fractions.len() * width);
    for (bytes, eight) in bytes
        .chunks_exact(width)
        .zip(fractions.as_chunks_mut::<8>().0)
    {
        for (index, fraction) in eight.iter_mut().enumerate() {
            let start = (index * width / 8).min(width - 8);
            let word = u64::from_le_bytes(*bytes[start..].first_chunk().expect("8 bytes are left"));
            *fraction = word >> (index * width - 8 * start) << (64 - width);
        }
    }
}
