//! NumPy's `longdouble`. It is Intel's 80-bit float with padding on some machines and IEEE's
//! 128-bit float on others, and a file does not say which.

/// The numbers, if only one of the two formats makes sense of them all. Each takes `size` bytes,
/// which is at most 16.
pub fn read(data: &[u8], size: usize, is_big_endian: bool) -> Option<Vec<f64>> {
    let bits = |bytes: &[u8]| {
        let append = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
        if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    };
    let all = |format: fn(u128) -> Option<f64>| -> Option<Vec<f64>> {
        data.chunks_exact(size).map(|bytes| format(bits(bytes))).collect()
    };
    // The wrong format may see nothing but padding.
    let is_blank = |values: &[f64]| values.iter().all(|&value| value == 0.0);
    match (all(intel), all(ieee)) {
        (Some(blank), Some(values)) | (Some(values), Some(blank)) if is_blank(&blank) => {
            Some(values)
        }
        (Some(values), None) | (None, Some(values)) => Some(values),
        _ => None,
    }
}

/// It stores the leading 1 of the significand.
fn intel(bits: u128) -> Option<f64> {
    let (top, significand) = ((bits >> 64) as u16, bits as u64);
    match significand >> 63 {
        1 => value(top, significand as f64 / 2_f64.powi(63)),
        _ => (significand == 0 && top << 1 == 0).then_some(0.0),
    }
}

fn ieee(bits: u128) -> Option<f64> {
    let fraction = (bits << 16) as f64 / 2_f64.powi(128);
    if bits << 1 == 0 { Some(0.0) } else { value((bits >> 112) as u16, 1.0 + fraction) }
}

/// Both formats keep a sign and a 15-bit exponent in their `top` bits. `None` past the range of `f64`.
fn value(top: u16, significand: f64) -> Option<f64> {
    let (sign, exponent) =
        (if top >> 15 == 1 { -1.0 } else { 1.0 }, i32::from(top & 0x7fff) - 16383);
    (exponent.abs() < 1023).then(|| sign * significand * 2_f64.powi(exponent))
}
