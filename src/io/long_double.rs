//! Converts NumPy's `longdouble` numbers to `f64`.
//!
//! The type is Intel's 80-bit float with padding on some machines, and the 128-bit float of the
//! standard IEEE 754 on others. A file does not say which, so both are tried.

/// Returns the numbers if exactly one of the two formats makes sense of them all, or if they are
/// all zero. Each number takes `size` bytes, which is at most 16.
pub fn read(data: &[u8], size: usize, is_big_endian: bool) -> Option<Vec<f64>> {
    let bits = |bytes: &[u8]| {
        let append = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
        if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    };
    let decode_all = |format: fn(u128) -> Option<f64>| -> Option<Vec<f64>> {
        data.chunks_exact(size).map(|bytes| format(bits(bytes))).collect()
    };
    // The wrong format may see nothing but padding, and so read only zeros.
    let is_blank = |values: &[f64]| values.iter().all(|&value| value == 0.0);
    match (decode_all(intel), decode_all(ieee)) {
        (Some(blank), Some(values)) | (Some(values), Some(blank)) if is_blank(&blank) => {
            Some(values)
        }
        (Some(values), None) | (None, Some(values)) => Some(values),
        _ => None,
    }
}

/// Decodes Intel's format. It stores the leading 1 of its 64-bit significand, so a number that
/// lacks that bit is accepted only as zero.
fn intel(bits: u128) -> Option<f64> {
    let (top, significand) = ((bits >> 64) as u16, bits as u64);
    match significand >> 63 {
        1 => to_f64(top, significand as f64 / 2_f64.powi(63)),
        _ => (significand == 0 && top << 1 == 0).then_some(0.0),
    }
}

/// Decodes the IEEE format, whose low 112 bits are the fraction after an implied leading 1.
fn ieee(bits: u128) -> Option<f64> {
    let fraction = (bits << 16) as f64 / 2_f64.powi(128);
    if bits << 1 == 0 { Some(0.0) } else { to_f64((bits >> 112) as u16, 1.0 + fraction) }
}

/// Applies the sign and the 15-bit exponent, biased by 16383, that both formats keep in their `top`
/// bits. Returns `None` past the range of `f64`.
fn to_f64(top: u16, significand: f64) -> Option<f64> {
    let sign = if top >> 15 == 1 { -1.0 } else { 1.0 };
    let exponent = i32::from(top & 0x7fff) - 16383;
    (exponent.abs() < 1023).then(|| sign * significand * 2_f64.powi(exponent))
}
