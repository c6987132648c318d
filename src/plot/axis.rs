//! Axes: where a value falls, and which values get ticks.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::Label;
use crate::number::{rounded, short};

#[derive(Clone, PartialEq)]
enum Scale {
    Linear,
    Logarithmic,
    /// The values 0, 1, 2, … stand for these names.
    Steps(Vec<String>),
}

#[derive(Clone, PartialEq)]
pub struct Axis {
    pub label: Label,
    scale: Scale,
    /// After the logarithm, if there is one.
    low: f64,
    high: f64,
}

pub struct Tick {
    pub fraction: f64,
    /// A minor tick has none.
    pub label: Option<Label>,
}

/// Each value once, in rising order: the cells of [`Axis::steps`].
pub fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    if low > high {
        (0.0, 1.0)
    } else if high - low <= 1e-9 * high.abs() {
        let room = if high == 0.0 { 1.0 } else { 0.05 * high.abs() };
        (low - room, high + room)
    } else {
        (low, high)
    }
}

impl Axis {
    /// From the least value to the greatest.
    pub fn tight(label: impl Into<Label>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        Self { label: label.into(), scale: Scale::Linear, low, high }
    }

    pub fn linear(label: impl Into<Label>, values: impl IntoIterator<Item = f64>) -> Self {
        Self::tight(label, values).widened(0.0)
    }

    pub fn logarithmic(label: impl Into<Label>, values: impl IntoIterator<Item = f64>) -> Self {
        Self { scale: Scale::Logarithmic, ..Self::tight(label, values.into_iter().map(f64::log10)) }
            .widened(0.81)
    }

    /// One equal cell for each value.
    pub fn steps(label: impl Into<Label>, values: &[f64]) -> Self {
        let names = values.iter().map(|&value| short(value)).collect();
        Self {
            label: label.into(),
            scale: Scale::Steps(names),
            low: -0.5,
            high: values.len() as f64 - 0.5,
        }
    }

    fn widened(self, least_span: f64) -> Self {
        let room = (0.06 * (self.high - self.low)).max((least_span - (self.high - self.low)) / 2.0);
        Self { low: self.low - room, high: self.high + room, ..self }
    }

    /// 0 at the low end and 1 at the high one.
    pub fn fraction(&self, value: f64) -> f64 {
        self.position(if self.scale == Scale::Logarithmic { value.log10() } else { value })
    }

    fn position(&self, scaled: f64) -> f64 {
        (scaled - self.low) / (self.high - self.low)
    }

    /// As many ticks as fit in `length`, when each label takes the `room` that it asks for.
    pub fn ticks(&self, length: f64, room: impl Fn(&Label) -> f64) -> Vec<Tick> {
        let fits = |ticks: &Vec<Tick>| {
            let labelled: Vec<_> = ticks
                .iter()
                .filter_map(|tick| Some((tick.fraction, room(tick.label.as_ref()?))))
                .collect();
            labelled
                .windows(2)
                .all(|pair| (pair[1].0 - pair[0].0) * length >= (pair[0].1 + pair[1].1) / 2.0)
        };
        let visible = |mut ticks: Vec<Tick>| {
            ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction));
            ticks
        };
        let labelled = |ticks: &[Tick]| ticks.iter().filter(|tick| tick.label.is_some()).count();
        let mut ticks = visible(self.candidates(0));
        for coarser in (1..40).map(|coarseness| visible(self.candidates(coarseness))) {
            if fits(&ticks) || labelled(&coarser) < 2 {
                break;
            }
            ticks = coarser;
        }
        // Where even the coarsest labels collide, every second one goes.
        while !fits(&ticks) {
            ticks
                .iter_mut()
                .filter(|tick| tick.label.is_some())
                .skip(1)
                .step_by(2)
                .for_each(|tick| tick.label = None);
        }
        ticks
    }

    fn candidates(&self, coarseness: i32) -> Vec<Tick> {
        let stride = |rank: i32| {
            [1.0, 2.0, 5.0][rank.rem_euclid(3) as usize] * 10_f64.powi(rank.div_euclid(3))
        };
        let tick = |scaled: f64, label: Option<String>| Tick {
            fraction: self.position(scaled),
            label: label.map(|text| text.replace('-', "−").into()),
        };
        let span = self.high - self.low;
        match &self.scale {
            Scale::Steps(names) => {
                let every = stride(coarseness.min(18)) as usize;
                names
                    .iter()
                    .enumerate()
                    .step_by(every)
                    .map(|(k, name)| tick(k as f64, Some(name.clone())))
                    .collect()
            }
            Scale::Linear => {
                let most = (9 - coarseness).max(1) as usize;
                let values = RangedCoordf64::from(self.low..self.high).key_points(most);
                let step = values.get(1).map_or(span, |second| second - values[0]);
                values.into_iter().map(|value| tick(value, Some(fixed(value, step)))).collect()
            }
            Scale::Logarithmic => {
                let narrow = span < 2.0 || (span < 2.6 && coarseness == 0);
                let every = stride((coarseness - 1).clamp(0, 9)) as i32;
                let plain = self.low > -3.0 && self.high < 4.0;
                let decades = self.low.floor() as i32..=self.high.ceil() as i32;
                let digits = if span < 7.0 { 9 } else { 1 };
                let mark = |(power, digit): (i32, i32)| {
                    let value = f64::from(digit) * 10_f64.powi(power);

                    let named = (digit == 1 && power % every == 0)
                        || (narrow && (digit == 2 || digit == 5));
                    let text = match digit {
                        _ if plain => rounded(value, 1),
                        1 => format!("10^{{{power}}}"),
                        _ => format!("{digit}×10^{{{power}}}"),
                    };
                    tick(value.log10(), named.then_some(text))
                };
                decades
                    .flat_map(|power| (1..=digits).map(move |digit| (power, digit)))
                    .map(mark)
                    .collect()
            }
        }
    }
}

/// With just the digits that tell ticks a `step` apart.
fn fixed(value: f64, step: f64) -> String {
    let value = if value.abs() < 1e-6 * step { 0.0 } else { value };
    let last_digit = (step.log10() + 1e-6).floor();
    if (-5.0..=4.0).contains(&last_digit) {
        format!("{value:.*}", (-last_digit).max(0.0) as usize)
    } else if value == 0.0 {
        "0".into()
    } else {
        let digits = (value.abs().log10() + 1e-9).floor() - last_digit;
        format!("{value:.*e}", digits.max(0.0) as usize)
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
