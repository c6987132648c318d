//! Writes a [`Canvas`] as a PNG or an SVG file, through the back ends of the plotters crate.
//!
//! Plotters takes whole-pixel coordinates and does no anti-aliasing, so everything is drawn three
//! times too large. An SVG file then declares the canvas's own size. A PNG file is averaged over
//! 2×2 blocks, and so has 1.5 pixels for each of the canvas's. Lines and text in a PNG file are
//! rasterised here, because plotters draws them badly in a bitmap.

use std::path::Path;

use ab_glyph::{Font, point};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{CENTRE, Canvas, LEFT, Pixel, Primitive};
use super::colour::{BACKGROUND, INK};
use super::label::{FONT, Label, typeset, width_in_ems};
use crate::error::{Result, invalid, require};
use crate::io::{Destination, extension};

/// Pictures are drawn this many times too large. A larger factor gives finer positions, at a cost in
/// time and in the size of a PNG file that grows as its square. `blobfit plot` shows the effect.
const OVERSAMPLING: f64 = 3.0;
/// A label's baseline lies this far below its midline, in ems (multiples of the font size).
const BASELINE: f64 = 0.35;

/// A checked destination for a picture, in the format that its extension names.
pub struct PictureFile(pub Destination);

impl PictureFile {
    pub fn new(path: &Path) -> Result<Self> {
        let is_known = ["png", "svg"].contains(&extension(path).as_str());
        require!(is_known, "‹out› {}: a picture's extension is .png or .svg", path.display());
        Destination::new(path).map(Self)
    }

    pub fn write(&self, canvas: &Canvas) -> Result<()> {
        let path = self.0.path();
        let bytes = if extension(path) == "svg" { to_svg(canvas) } else { to_png(canvas) };
        self.0.write(bytes.map_err(|error| invalid!("cannot draw {}: {error}", path.display()))?)
    }
}

type DrawResult<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A position in the oversampled picture, in whole pixels.
type Point = (i32, i32);

/// A stretch of a label on one baseline, with its lengths in oversampled pixels.
struct PlacedRun<'a> {
    text: &'a str,
    /// The anchor lies on the baseline, with the fraction `align` of the text before it.
    anchor: Pixel,
    align: f64,
    font_size: f64,
    vertical: bool,
}

fn oversampled(pixel: Pixel) -> Point {
    pixel.map(|length| (length * OVERSAMPLING).round() as i32).into()
}

/// Returns the size at which a canvas is drawn, rounded up to even numbers so that it halves exactly.
fn oversampled_size(canvas: &Canvas) -> (u32, u32) {
    canvas.size.map(|length| 2 * (length * OVERSAMPLING / 2.0).ceil() as u32).into()
}

/// Positions the runs of a label, given the fields of its [`Primitive::Text`].
fn place_runs(
    label: &Label,
    [x, y]: Pixel,
    size: f64,
    align: f64,
    vertical: bool,
) -> Vec<PlacedRun<'_>> {
    // A lone run keeps its alignment, which then holds in a viewer that has another font.
    let run_align = if label.0.len() == 1 { align } else { LEFT };
    let mut pen = (run_align - align) * label.width(size);
    let mut placed = Vec::new();
    for run in &label.0 {
        let (em, text) = (size * run.size, run.text.trim_start());
        let along = pen + em * (width_in_ems(&run.text) - width_in_ems(text));
        let down = size * (BASELINE - run.rise);
        let anchor = if vertical { [x + down, y - along] } else { [x + along, y + down] };
        let (anchor, font_size) = (anchor.map(|length| length * OVERSAMPLING), em * OVERSAMPLING);
        placed.push(PlacedRun { text, anchor, align: run_align, font_size, vertical });
        pen += em * width_in_ems(&run.text);
    }
    placed
}

/// Draws every primitive. The caller says how to draw lines and text, which differ by format.
fn draw<Backend: DrawingBackend<ErrorType: 'static>>(
    canvas: &Canvas,
    area: &DrawingArea<Backend, Shift>,
    draw_line: impl Fn(Vec<Point>, ShapeStyle) -> DrawResult<()>,
    draw_text: impl Fn(&PlacedRun) -> DrawResult<()>,
) -> DrawResult<()> {
    let convert = |pixels: &[Pixel]| Vec::from_iter(pixels.iter().copied().map(oversampled));
    area.fill(&BACKGROUND)?;
    for primitive in &canvas.primitives {
        match *primitive {
            Primitive::Rectangle { corners, colour } => {
                area.draw(&Rectangle::new(corners.map(oversampled), colour.filled()))?;
            }
            Primitive::Polygon { ref corners, colour } => {
                area.draw(&Polygon::new(convert(corners), colour.filled()))?;
            }
            Primitive::Disc { centre, radius, colour } => {
                let radius = (radius * OVERSAMPLING).round() as i32;
                area.draw(&Circle::new(oversampled(centre), radius, colour.filled()))?;
            }
            Primitive::Line { ref points, width, colour } => {
                let style = colour.stroke_width((width * OVERSAMPLING).round() as u32);
                draw_line(convert(points), style)?;
            }
            Primitive::Text { ref label, at, size, align, vertical } => {
                place_runs(label, at, size, align, vertical).iter().try_for_each(&draw_text)?;
            }
        }
    }
    Ok(area.present()?)
}

/// Renders a canvas as the bytes of an SVG file.
pub fn to_svg(canvas: &Canvas) -> DrawResult<Vec<u8>> {
    let (width, height) = oversampled_size(canvas);
    let mut document = String::new();
    {
        let area = SVGBackend::with_string(&mut document, (width, height)).into_drawing_area();
        let draw_line = |points, style| Ok(area.draw(&PathElement::new(points, style))?);
        let draw_text = |run: &PlacedRun| {
            // Plotters divides the size by 1.24, and puts the baseline 0.76 em below the anchor.
            let font = ("DejaVu Sans, Verdana, sans-serif", 1.24 * run.font_size).into_font();
            let font = if run.vertical { font.transform(FontTransform::Rotate270) } else { font };
            let side = [HPos::Left, HPos::Center, HPos::Right][(run.align / CENTRE) as usize];
            let mut top = run.anchor;
            top[usize::from(!run.vertical)] -= 0.76 * run.font_size;
            let style = font.color(&INK).pos(Pos::new(side, VPos::Top));
            Ok(area.draw_text(run.text, &style, (top[0].round() as i32, top[1].round() as i32))?)
        };
        draw(canvas, &area, draw_line, draw_text)?;
    }
    let [shown_width, shown_height] = canvas.size.map(f64::ceil);
    let shown =
        format!("width=\"{shown_width}\" height=\"{shown_height}\" stroke-linejoin=\"round\"");
    let document = document.replacen(&format!("width=\"{width}\" height=\"{height}\""), &shown, 1);
    // Without this style, viewers leave hairlines between the cells of a heat map.
    let crisp_edges = "<style>rect { shape-rendering: crispEdges }</style>\n</svg>";
    Ok(document.replace(" opacity=\"1\"", "").replace("</svg>", crisp_edges).into())
}

/// Renders a canvas as the bytes of a PNG file.
fn to_png(canvas: &Canvas) -> DrawResult<Vec<u8>> {
    let (width, height) = oversampled_size(canvas);
    let mut pixels = vec![0; 3 * width as usize * height as usize];
    {
        let area = BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area();
        // Plotters' own thick lines throw spikes at sharp bends, so a round pen draws them.
        let draw_line = |points: Vec<Point>, style: ShapeStyle| {
            let stroke = |ends: &[Point]| segment_pixels(ends[0], ends[1], style.stroke_width);
            let mut covered = points.windows(2).flat_map(stroke);
            covered.try_for_each(|at| Ok(area.draw_pixel(at, &style.color)?))
        };
        // Plotters' own text leaves out each glyph's side bearing, which spaces letters unevenly.
        let draw_text = |run: &PlacedRun| {
            let mut covered = glyph_pixels(run).into_iter();
            covered.try_for_each(|(at, coverage)| Ok(area.draw_pixel(at, &INK.mix(coverage))?))
        };
        draw(canvas, &area, draw_line, draw_text)?;
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width / 2, height / 2);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header()?.write_image_data(&downsample(&pixels, 3 * width as usize))?;
    Ok(file)
}

/// Iterates over the pixels within half a `width` of a line segment.
fn segment_pixels(from: Point, to: Point, width: u32) -> impl Iterator<Item = Point> {
    let radius = f64::from(width) / 2.0;
    let margin = radius.ceil() as i32;
    let (dx, dy) = (f64::from(to.0 - from.0), f64::from(to.1 - from.1));
    let is_covered = move |&(x, y): &Point| {
        // The quarter pixel makes a line of even width cover just that many pixels.
        let (x, y) = (f64::from(x - from.0) + 0.25, f64::from(y - from.1) + 0.25);
        let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1.0)).clamp(0.0, 1.0);
        (x - along * dx).powi(2) + (y - along * dy).powi(2) <= radius * radius
    };
    let span = move |a: i32, b: i32| a.min(b) - margin..=a.max(b) + margin;
    span(from.1, to.1).flat_map(move |y| span(from.0, to.0).map(move |x| (x, y))).filter(is_covered)
}

/// Rasterises a run of text into pixels, each with the fraction of it that the glyph covers.
fn glyph_pixels(run: &PlacedRun) -> Vec<(Point, f64)> {
    let (glyphs, width) = typeset(run.text);
    let units_per_em = FONT.units_per_em().unwrap_or(2048.0);
    let scale = run.font_size as f32 * FONT.height_unscaled() / units_per_em;
    let [x, y] = run.anchor.map(|length| length.round() as i32);
    let mut pixels = Vec::new();
    for (glyph, offset) in glyphs {
        let position = point(((offset - run.align * width) * run.font_size) as f32, 0.0);
        let glyph = glyph.with_scale_and_position(scale, position);
        let Some(outline) = FONT.outline_glyph(glyph) else { continue };
        let corner = outline.px_bounds().min;
        outline.draw(|column, row, coverage| {
            let (along, down) = (corner.x as i32 + column as i32, corner.y as i32 + row as i32);
            let at = if run.vertical { (x + down, y - along) } else { (x + along, y + down) };
            pixels.push((at, f64::from(coverage.min(1.0))));
        });
    }
    pixels
}

/// Averages each 2×2 block of an image with three bytes to a pixel and `stride` bytes to a row.
fn downsample(pixels: &[u8], stride: usize) -> Vec<u8> {
    let mut means = Vec::with_capacity(pixels.len() / 4);
    for rows in pixels.chunks_exact(2 * stride) {
        for (upper, lower) in rows[..stride].chunks_exact(6).zip(rows[stride..].chunks_exact(6)) {
            let block = |k: usize| [upper[k], upper[k + 3], lower[k], lower[k + 3]].map(u16::from);
            means.extend([0, 1, 2].map(|k| ((block(k).iter().sum::<u16>() + 2) / 4) as u8));
        }
    }
    means
}
