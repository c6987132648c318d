//! Represents text with subscripts and superscripts, and measures it in the built-in font, DejaVu
//! Sans. Lengths are in ems, which are multiples of the font size.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId};

use crate::io::text::printable;

pub static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

/// Text from a user's file is cut after this many characters, so that it cannot crowd out a picture.
const MAX_PLAIN_LENGTH: usize = 60;

/// A stretch of text on one baseline.
#[derive(Clone, PartialEq)]
pub struct Run {
    pub text: String,
    /// The run's font size, as a fraction of the label's.
    pub size: f64,
    /// The height of the run's baseline above the label's, in ems of the label.
    pub rise: f64,
}

/// One line of text, as a sequence of runs.
#[derive(Clone, Default, PartialEq)]
pub struct Label(pub Vec<Run>);

impl From<&str> for Label {
    /// Parses markup in which `_{…}` is a subscript and `^{…}` is a superscript.
    fn from(mut markup: &str) -> Self {
        let mut runs = Vec::new();
        while let Some(open) = ["_{", "^{"].iter().filter_map(|opener| markup.find(opener)).min() {
            let rest = &markup[open + 2..];
            let (inside, after) = rest.split_once('}').unwrap_or((rest, ""));
            let rise = if markup[open..].starts_with('^') { 0.38 } else { -0.18 };
            runs.push(Run { text: markup[..open].into(), size: 1.0, rise: 0.0 });
            runs.push(Run { text: inside.into(), size: 0.72, rise });
            markup = after;
        }
        runs.push(Run { text: markup.into(), size: 1.0, rise: 0.0 });
        runs.retain(|run| !run.text.is_empty());
        Self(runs)
    }
}

impl From<String> for Label {
    fn from(markup: String) -> Self {
        markup.as_str().into()
    }
}

impl Label {
    /// Makes a label from text in a user's file, which is not parsed as markup and may be cut short.
    pub fn plain(text: &str) -> Self {
        let mut shown: String = printable(text).chars().take(MAX_PLAIN_LENGTH).collect();
        shown.extend(text.chars().nth(MAX_PLAIN_LENGTH).map(|_| '…'));
        Self(vec![Run { text: shown, size: 1.0, rise: 0.0 }])
    }

    pub fn followed_by(mut self, more: impl Into<Label>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// Measures the label's width in pixels, for a font of `size` pixels.
    pub fn width(&self, size: f64) -> f64 {
        self.0.iter().map(|run| run.size * size * width_in_ems(&run.text)).sum()
    }
}

/// Lays out text with kerning, and returns each glyph with its offset, and the whole width, in ems.
pub fn typeset(text: &str) -> (Vec<(GlyphId, f64)>, f64) {
    let em = f64::from(FONT.units_per_em().unwrap_or(2048.0));
    let (mut glyphs, mut pen) = (Vec::<(GlyphId, f64)>::new(), 0.0);
    for glyph in text.chars().map(|character| FONT.glyph_id(character)) {
        pen += glyphs.last().map_or(0.0, |last| f64::from(FONT.kern_unscaled(last.0, glyph))) / em;
        glyphs.push((glyph, pen));
        pen += f64::from(FONT.h_advance_unscaled(glyph)) / em;
    }
    (glyphs, pen)
}

pub fn width_in_ems(text: &str) -> f64 {
    typeset(text).1
}
