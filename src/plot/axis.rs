//! Maps values to positions along a linear, logarithmic or categorical axis, and chooses its ticks.
//!
//! Ticks are chosen by trial: ever coarser sets of round values are generated until their labels no
//! longer collide.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::Label;
use crate::number::{rounded, short};

/// An axis extends beyond its values by this fraction of their range, at each end.
const PADDING: f64 = 0.06;
/// A logarithmic axis spans at least this many decades, so that it holds two labelled ticks from the
/// sequence 1, 2, 5, 10. The test `every_axis_has_two_distinct_labels` checks that.
const MIN_DECADES: f64 = 0.81;

#[derive(Clone, PartialEq)]
enum Scale {
    Linear,
    Logarithmic,
    /// The values 0, 1, 2, … stand for these names.
    Categorical(Vec<String>),
}

/// A labelled range of values.
#[derive(Clone, PartialEq)]
pub struct Axis {
    pub label: Label,
    scale: Scale,
    /// The ends `low` and `high` are *coordinates*: on a logarithmic axis the base-10 logarithms of
    /// values, and on any other axis the values themselves.
    low: f64,
    high: f64,
}

pub struct Tick {
    /// The position along the axis, from 0 at the low end to 1 at the high end.
    pub fraction: f64,
    /// A minor tick has no label.
    pub label: Option<Label>,
}

/// Sorts some values and removes repeats, to give the categories of [`Axis::categorical`].
pub fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// Finds the least and the greatest finite value. A range that is empty or a single point is
/// replaced by one of positive length.
fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    if low > high {
        (0.0, 1.0)
    } else if high - low <= 1e-9 * high.abs() {
        let padding = if high == 0.0 { 1.0 } else { 0.05 * high.abs() };
        (low - padding, high + padding)
    } else {
        (low, high)
    }
}

impl Axis {
    /// Makes a linear axis from exactly the least value to the greatest.
    pub fn tight(label: impl Into<Label>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        Self { label: label.into(), scale: Scale::Linear, low, high }
    }

    /// Makes a linear axis that holds the values, with some padding.
    pub fn linear(label: impl Into<Label>, values: impl IntoIterator<Item = f64>) -> Self {
        Self::tight(label, values).padded(0.0)
    }

    /// Makes a logarithmic axis that holds the positive values, with some padding.
    pub fn logarithmic(label: impl Into<Label>, values: impl IntoIterator<Item = f64>) -> Self {
        let exponents = Self::tight(label, values.into_iter().map(f64::log10));
        Self { scale: Scale::Logarithmic, ..exponents.padded(MIN_DECADES) }
    }

    /// Makes an axis with one equal cell for each value. A point is plotted at its value's index.
    pub fn categorical(label: impl Into<Label>, values: &[f64]) -> Self {
        let scale = Scale::Categorical(values.iter().map(|&value| short(value)).collect());
        Self { label: label.into(), scale, low: -0.5, high: values.len() as f64 - 0.5 }
    }

    fn padded(self, min_span: f64) -> Self {
        let padding = (PADDING * self.span()).max((min_span - self.span()) / 2.0);
        Self { low: self.low - padding, high: self.high + padding, ..self }
    }

    fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Returns the position of a value along the axis, from 0 at the low end to 1 at the high end.
    pub fn fraction(&self, value: f64) -> f64 {
        let coordinate = if self.scale == Scale::Logarithmic { value.log10() } else { value };
        (coordinate - self.low) / self.span()
    }

    /// Chooses the finest ticks whose labels fit on an axis of `length` pixels, where `label_length`
    /// gives the pixels that a label needs along the axis.
    pub fn ticks(&self, length: f64, label_length: impl Fn(&Label) -> f64) -> Vec<Tick> {
        let labels_fit = |ticks: &[Tick]| {
            let measure = |tick: &Tick| Some((tick.fraction, label_length(tick.label.as_ref()?)));
            let labels: Vec<_> = ticks.iter().filter_map(measure).collect();
            let mut neighbours = labels.iter().zip(labels.iter().skip(1));
            neighbours.all(|(a, b)| (b.0 - a.0) * length >= (a.1 + b.1) / 2.0)
        };
        let mut ticks = self.candidate_ticks(0);
        for coarser in (1..40).map(|coarseness| self.candidate_ticks(coarseness)) {
            if labels_fit(&ticks) || coarser.iter().flat_map(|tick| &tick.label).count() < 2 {
                break;
            }
            ticks = coarser;
        }
        // Where even the coarsest labels collide, every second one is dropped.
        while !labels_fit(&ticks) {
            let labelled = ticks.iter_mut().filter(|tick| tick.label.is_some());
            labelled.skip(1).step_by(2).for_each(|tick| tick.label = None);
        }
        ticks
    }

    /// Generates the ticks within the axis at one level of `coarseness`, where 0 is the finest.
    fn candidate_ticks(&self, coarseness: i32) -> Vec<Tick> {
        let mut ticks = match &self.scale {
            Scale::Categorical(names) => {
                let stride = round_number(coarseness.min(18)) as usize;
                let shown = names.iter().enumerate().step_by(stride);
                shown.map(|(index, name)| self.tick(index as f64, Some(name.clone()))).collect()
            }
            Scale::Linear => {
                let max_count = (9 - coarseness).max(1) as usize;
                let values = RangedCoordf64::from(self.low..self.high).key_points(max_count);
                let step = values.get(1).map_or(self.span(), |second| second - values[0]);
                values.into_iter().map(|x| self.tick(x, Some(linear_label(x, step)))).collect()
            }
            Scale::Logarithmic => self.logarithmic_ticks(coarseness),
        };
        ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction));
        ticks
    }

    /// Puts a tick at each power of ten, and at its multiples too on an axis of under seven decades.
    /// Some of the powers are labelled, and on a short axis so are their multiples by 2 and 5.
    fn logarithmic_ticks(&self, coarseness: i32) -> Vec<Tick> {
        let is_short = self.span() < 2.0 || (self.span() < 2.6 && coarseness == 0);
        let stride = round_number((coarseness - 1).clamp(0, 9)) as i32;
        let is_decimal = self.low > -3.0 && self.high < 4.0;
        let mut ticks = Vec::new();
        for power in self.low.floor() as i32..=self.high.ceil() as i32 {
            for digit in 1..=if self.span() < 7.0 { 9 } else { 1 } {
                let value = f64::from(digit) * 10_f64.powi(power);
                let is_labelled =
                    digit == 1 && power % stride == 0 || is_short && [2, 5].contains(&digit);
                let text = match digit {
                    _ if is_decimal => rounded(value, 1),
                    1 => format!("10^{{{power}}}"),
                    _ => format!("{digit}×10^{{{power}}}"),
                };
                ticks.push(self.tick(value.log10(), is_labelled.then_some(text)));
            }
        }
        ticks
    }

    /// Makes a tick at a coordinate, with true minus signs in its label.
    fn tick(&self, coordinate: f64, text: Option<String>) -> Tick {
        let label = text.map(|text| text.replace('-', "−").into());
        Tick { fraction: (coordinate - self.low) / self.span(), label }
    }
}

/// Returns the term at `index` of the sequence 1, 2, 5, 10, 20, 50, ….
fn round_number(index: i32) -> f64 {
    [1.0, 2.0, 5.0][index.rem_euclid(3) as usize] * 10_f64.powi(index.div_euclid(3))
}

/// Formats a value with just the digits that distinguish ticks a `step` apart.
fn linear_label(value: f64, step: f64) -> String {
    // The small tolerances keep rounding errors from showing as digits.
    let value = if value.abs() < 1e-6 * step { 0.0 } else { value };
    let last_digit_power = (step.log10() + 1e-6).floor();
    if (-5.0..=4.0).contains(&last_digit_power) {
        format!("{value:.*}", (-last_digit_power).max(0.0) as usize)
    } else if value == 0.0 {
        "0".into()
    } else {
        let decimals = (value.abs().log10() + 1e-9).floor() - last_digit_power;
        format!("{value:.*e}", decimals.max(0.0) as usize)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn every_axis_has_two_distinct_labels(power in -12.0..12.0, width in -3.0..6.0) {
            let low = 10_f64.powf(power);
            let ends = [low, low * (1.0 + 10_f64.powf(width))];
            for axis in [Axis::linear("", ends), Axis::logarithmic("", ends)] {
                let ticks = axis.ticks(260.0, |label| label.width(11.0) + 10.0);
                let labels: Vec<_> = ticks.iter().filter_map(|tick| tick.label.as_ref()).collect();
                prop_assert!(labels.len() >= 2 && labels.windows(2).all(|pair| pair[0] != pair[1]));
            }
        }
    }
}
