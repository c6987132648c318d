//! A canvas to PNG or SVG, through plotters.

use std::path::Path;

use ab_glyph::{Font, point};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{CENTRE, Canvas, LEFT, Mark, Pixel};
use super::colour::{INK, PAPER};
use super::label::{FONT, Label, advance, typeset};
use crate::error::{Result, invalid, require};
use crate::io::{Destination, extension};

/// Plotters draws on whole pixels without smoothing, so it draws this many times too large.
const OVERSAMPLING: f64 = 3.0;
/// From a label's midline down to its baseline, in ems.
const BASELINE: f64 = 0.35;

/// A checked destination for a picture, in the format that its extension names.
pub struct PictureFile(pub Destination);

impl PictureFile {
    pub fn new(path: &Path) -> Result<Self> {
        let known = ["png", "svg"].contains(&extension(path).as_str());
        require!(known, "‹out› {}: a picture's extension is .png or .svg", path.display());
        Destination::new(path).map(Self)
    }

    pub fn write(&self, canvas: &Canvas) -> Result<()> {
        let bytes = if extension(self.0.path()) == "svg" { svg(canvas) } else { png(canvas) };
        self.0.write(
            bytes.map_err(|error| invalid!("cannot draw {}: {error}", self.0.path().display()))?,
        )
    }
}

type Drawn<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// One run of a label, in oversampled pixels.
struct PlacedRun<'a> {
    text: &'a str,
    /// On its baseline, a fraction `align` of the way along.
    anchor: Pixel,
    align: f64,
    em: f64,
    upright: bool,
}

fn whole(pixel: Pixel) -> (i32, i32) {
    ((pixel[0] * OVERSAMPLING).round() as i32, (pixel[1] * OVERSAMPLING).round() as i32)
}

/// Even, so that it halves exactly.
fn oversampled_size(canvas: &Canvas) -> (u32, u32) {
    canvas.size.map(|length| 2 * (length * OVERSAMPLING / 2.0).ceil() as u32).into()
}

fn runs(label: &Label, at: Pixel, size: f64, align: f64, upright: bool) -> Vec<PlacedRun<'_>> {
    // A lone run keeps its alignment, which then holds in a viewer that has another font.
    let own_align = if label.0.len() == 1 { align } else { LEFT };
    let mut pen = (own_align - align) * label.width(size);
    let mut placed = Vec::new();
    for run in &label.0 {
        let (em, text) = (size * run.size, run.text.trim_start());
        let along = pen + em * (advance(&run.text) - advance(text));
        let down = size * (BASELINE - run.rise);
        let anchor =
            if upright { [at[0] + down, at[1] - along] } else { [at[0] + along, at[1] + down] };
        let anchor = anchor.map(|length| length * OVERSAMPLING);
        placed.push(PlacedRun { text, anchor, align: own_align, em: em * OVERSAMPLING, upright });
        pen += em * advance(&run.text);
    }
    placed
}

fn draw<Backend: DrawingBackend<ErrorType: 'static>>(
    canvas: &Canvas,
    area: &DrawingArea<Backend, Shift>,
    line: impl Fn(Vec<(i32, i32)>, ShapeStyle) -> Drawn<()>,
    text: impl Fn(&PlacedRun) -> Drawn<()>,
) -> Drawn<()> {
    area.fill(&PAPER)?;
    for mark in &canvas.marks {
        match *mark {
            Mark::Rectangle { corners, colour } => {
                area.draw(&Rectangle::new(corners.map(whole), colour.filled()))?
            }
            Mark::Polygon { ref corners, colour } => area.draw(&Polygon::new(
                corners.iter().copied().map(whole).collect::<Vec<_>>(),
                colour.filled(),
            ))?,
            Mark::Disc { centre, radius, colour } => {
                area.draw(&Circle::new(
                    whole(centre),
                    (radius * OVERSAMPLING).round() as i32,
                    colour.filled(),
                ))?;
            }
            Mark::Line { ref points, width, colour } => {
                let style = colour.stroke_width((width * OVERSAMPLING).round() as u32);
                line(points.iter().copied().map(whole).collect(), style)?;
            }
            Mark::Text { ref label, at, size, align, upright } => {
                runs(label, at, size, align, upright).iter().try_for_each(&text)?;
            }
        }
    }
    Ok(area.present()?)
}

pub fn svg(canvas: &Canvas) -> Drawn<Vec<u8>> {
    let (width, height) = oversampled_size(canvas);
    let mut document = String::new();
    {
        let area = SVGBackend::with_string(&mut document, (width, height)).into_drawing_area();
        let line = |points, style| Ok(area.draw(&PathElement::new(points, style))?);
        let text = |run: &PlacedRun| {
            // Plotters divides the size by 1.24, and puts the baseline 0.76 em below the anchor.
            let font = ("DejaVu Sans, Verdana, sans-serif", 1.24 * run.em).into_font();
            let font = if run.upright { font.transform(FontTransform::Rotate270) } else { font };
            let side = [HPos::Left, HPos::Center, HPos::Right][(run.align / CENTRE) as usize];
            let mut top = run.anchor;
            top[usize::from(!run.upright)] -= 0.76 * run.em;
            let style = font.color(&INK).pos(Pos::new(side, VPos::Top));
            Ok(area.draw_text(run.text, &style, (top[0].round() as i32, top[1].round() as i32))?)
        };
        draw(canvas, &area, line, text)?;
    }
    let [shown_width, shown_height] = canvas.size.map(f64::ceil);
    let shown =
        format!("width=\"{shown_width}\" height=\"{shown_height}\" stroke-linejoin=\"round\"");
    let document = document.replacen(&format!("width=\"{width}\" height=\"{height}\""), &shown, 1);
    // Without this, viewers leave hairlines between the cells of a heat map.
    let crisp = "<style>rect { shape-rendering: crispEdges }</style>\n</svg>";
    Ok(document.replace(" opacity=\"1\"", "").replace("</svg>", crisp).into())
}

fn png(canvas: &Canvas) -> Drawn<Vec<u8>> {
    let (width, height) = oversampled_size(canvas);
    let mut pixels = vec![0; 3 * width as usize * height as usize];
    {
        let area = BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area();
        // Plotters' own thick lines throw spikes at sharp bends, so a round pen draws them.
        let line = |points: Vec<(i32, i32)>, style: ShapeStyle| {
            points
                .windows(2)
                .flat_map(|ends| stroke(ends[0], ends[1], style.stroke_width))
                .try_for_each(|at| Ok(area.draw_pixel(at, &style.color)?))
        };
        // And its own text leaves out each glyph's side bearing.
        let text = |run: &PlacedRun| {
            glyph_pixels(run)
                .into_iter()
                .try_for_each(|(at, cover)| Ok(area.draw_pixel(at, &INK.mix(cover))?))
        };
        draw(canvas, &area, line, text)?;
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width / 2, height / 2);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header()?.write_image_data(&halved(&pixels, 3 * width as usize))?;
    Ok(file)
}

/// The pixels within half a width of a segment.
fn stroke(from: (i32, i32), to: (i32, i32), width: u32) -> impl Iterator<Item = (i32, i32)> {
    let radius = f64::from(width) / 2.0;
    let half_span = radius.ceil() as i32;
    let (dx, dy) = (f64::from(to.0 - from.0), f64::from(to.1 - from.1));
    let covered = move |&(x, y): &(i32, i32)| {
        // The quarter pixel makes a line of even width cover just that many pixels.
        let (x, y) = (f64::from(x - from.0) + 0.25, f64::from(y - from.1) + 0.25);
        let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1.0)).clamp(0.0, 1.0);
        (x - along * dx).powi(2) + (y - along * dy).powi(2) <= radius * radius
    };
    let span = move |a: i32, b: i32| a.min(b) - half_span..=a.max(b) + half_span;
    span(from.1, to.1).flat_map(move |y| span(from.0, to.0).map(move |x| (x, y))).filter(covered)
}

fn glyph_pixels(run: &PlacedRun) -> Vec<((i32, i32), f64)> {
    let (glyphs, width) = typeset(run.text);
    let scale = run.em as f32 * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(2048.0);
    let [x, y] = run.anchor.map(|length| length.round() as i32);
    let mut pixels = Vec::new();
    for (glyph, offset) in glyphs {
        let position = point(((offset - run.align * width) * run.em) as f32, 0.0);
        let Some(outline) = FONT.outline_glyph(glyph.with_scale_and_position(scale, position))
        else {
            continue;
        };
        let corner = outline.px_bounds().min;
        outline.draw(|across, down, cover| {
            let (along, down) = (corner.x as i32 + across as i32, corner.y as i32 + down as i32);
            let at = if run.upright { (x + down, y - along) } else { (x + along, y + down) };
            pixels.push((at, f64::from(cover.min(1.0))));
        });
    }
    pixels
}

/// The mean of each two-by-two block of RGB pixels.
fn halved(pixels: &[u8], stride: usize) -> Vec<u8> {
    let mut means = Vec::with_capacity(pixels.len() / 4);
    for rows in pixels.chunks_exact(2 * stride) {
        for (upper, lower) in rows[..stride].chunks_exact(6).zip(rows[stride..].chunks_exact(6)) {
            let sum = |k: usize| {
                [upper[k], upper[k + 3], lower[k], lower[k + 3]].map(u16::from).iter().sum::<u16>()
            };
            means.extend([0, 1, 2].map(|k| ((sum(k) + 2) / 4) as u8));
        }
    }
    means
}
