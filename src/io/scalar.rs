//! Decodes the integers and floats that binary files (NumPy arrays and meshes) hold, as `f64`.

/// A binary type of number: its size in bytes, and a function that reads it from little-endian
/// bytes padded to eight.
#[derive(Clone, Copy)]
pub struct Scalar {
    pub size: usize,
    read: fn([u8; 8]) -> f64,
}

impl Scalar {
    pub const I8: Self = Self { size: 1, read: |[a, ..]| (a as i8).into() };
    pub const U8: Self = Self { size: 1, read: |[a, ..]| a.into() };
    pub const I16: Self = Self { size: 2, read: |[a, b, ..]| i16::from_le_bytes([a, b]).into() };
    pub const U16: Self = Self { size: 2, read: |[a, b, ..]| u16::from_le_bytes([a, b]).into() };
    pub const I32: Self =
        Self { size: 4, read: |[a, b, c, d, ..]| i32::from_le_bytes([a, b, c, d]).into() };
    pub const U32: Self =
        Self { size: 4, read: |[a, b, c, d, ..]| u32::from_le_bytes([a, b, c, d]).into() };
    pub const I64: Self = Self { size: 8, read: |bytes| i64::from_le_bytes(bytes) as f64 };
    pub const U64: Self = Self { size: 8, read: |bytes| u64::from_le_bytes(bytes) as f64 };
    pub const F16: Self = Self { size: 2, read: |[a, b, ..]| half(u16::from_le_bytes([a, b])) };
    pub const F32: Self =
        Self { size: 4, read: |[a, b, c, d, ..]| f32::from_le_bytes([a, b, c, d]).into() };
    pub const F64: Self = Self { size: 8, read: f64::from_le_bytes };

    /// Decodes one number. The `bytes` must be exactly as many as the type's size.
    pub fn value(self, bytes: &[u8], is_big_endian: bool) -> f64 {
        let mut padded = [0; 8];
        padded[..self.size].copy_from_slice(bytes);
        if is_big_endian {
            padded[..self.size].reverse();
        }
        (self.read)(padded)
    }
}

/// Decodes a half-precision float, which has a sign, 5 bits of exponent and 10 of fraction.
fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023) / 1024.0);
    let magnitude = match exponent {
        0 => fraction * 2_f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
