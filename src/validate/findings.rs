//! Judges the paper's claims against the measurements of an experiment.
//!
//! A claim is stated as a range in which some number should lie, such as the ratio of two
//! strategies' mean errors. The number is computed in every *case* that the claim covers, where a
//! case is one particle and resolution, one quantity, one gap, and one ratio α of torque to force.
//! The verdict says whether the number is in the range in all the cases, in some, or in none.

use std::ops::RangeInclusive;

use super::measurement::{Measurement, Quantity};
use super::subjects::{Strategy, Subject};
use crate::number::rounded;

/// A closed interval of numbers.
pub type Interval = RangeInclusive<f64>;

/// A number for each case, with the case's name.
pub type Cases = Vec<(String, f64)>;

pub const fn at_least(low: f64) -> Interval {
    low..=f64::MAX
}

/// Whether a claim holds in all of its cases, in some, or in none.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Agrees,
    Partly,
    Differs,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["agrees", "partly", "differs"][self as usize]
    }
}

/// One of the paper's claims, beside a sentence on what was measured.
pub struct Finding {
    pub claim: &'static str,
    pub measured: String,
    pub verdict: Verdict,
}

/// Everything that one experiment produces.
#[derive(Default)]
pub struct Outcome {
    pub measurements: Vec<Measurement>,
    pub findings: Vec<Finding>,
}

/// The measurements that a claim covers.
#[derive(Clone)]
pub struct Scope<'a> {
    /// An empty list covers every subject.
    pub subjects: &'a [Subject],
    /// An empty list covers every error, but no eigenvalue.
    pub quantities: &'a [Quantity],
    /// The gaps are in units of the particle's radius R.
    pub gaps: Interval,
    /// A measurement without an α is covered whatever this interval is.
    pub alphas: Interval,
}

/// This scope covers every measured error.
pub const ALL: Scope =
    Scope { subjects: &[], quantities: &[], gaps: at_least(0.0), alphas: at_least(0.0) };

impl Scope<'_> {
    fn covers(&self, measurement: &Measurement) -> bool {
        let Measurement { case, quantity, gap, alpha, .. } = measurement;
        let has_subject = self.subjects.iter().any(|subject| subject.to_string() == *case);
        let has_any_error = self.quantities.is_empty() && *quantity != Quantity::Eigenvalue;
        (self.subjects.is_empty() || has_subject)
            && (has_any_error || self.quantities.contains(quantity))
            && self.gaps.contains(gap)
            && alpha.is_none_or(|alpha| self.alphas.contains(&alpha))
    }
}

/// Names a measurement's quantity, gap and α, which is its case apart from the subject.
fn conditions(measurement: &Measurement) -> String {
    let gap = rounded(measurement.gap, 3);
    format!("{}, gap {gap} R{}", measurement.quantity.name(), measurement.alpha_suffix())
}

/// Divides the `numerators` by the `denominators`, in the cases that both have.
pub fn ratios(numerators: &Cases, denominators: &Cases) -> Cases {
    let ratio = |(name, value): &(String, f64)| {
        Some((name.clone(), value / denominators.iter().find(|other| other.0 == *name)?.1))
    };
    numerators.iter().filter_map(ratio).collect()
}

impl Outcome {
    /// Averages one strategy's measurements in each case of a scope. Findings use the mean, because
    /// the worst relative error comes from whichever velocity happens to be nearest zero.
    pub(super) fn means(&self, scope: &Scope, strategy: &str) -> Cases {
        self.means_by(scope, strategy, |one| format!("{}, {}", one.case, conditions(one)))
    }

    /// Averages one subject's errors as [`Self::means`] does, but leaves the subject out of the
    /// cases' names, so that [`ratios`] can compare two subjects.
    pub(super) fn subject_means(&self, subject: Subject, strategy: Strategy) -> Cases {
        self.means_by(&Scope { subjects: &[subject], ..ALL }, &strategy.name(), conditions)
    }

    fn means_by(&self, scope: &Scope, strategy: &str, name: fn(&Measurement) -> String) -> Cases {
        let mut totals: Vec<(String, f64, f64)> = Vec::new();
        let of_strategy = self.measurements.iter().filter(|one| one.strategy == strategy);
        for measurement in of_strategy.filter(|one| scope.covers(one)) {
            let case = name(measurement);
            match totals.iter_mut().find(|total| total.0 == case) {
                Some((_, sum, count)) => (*sum, *count) = (*sum + measurement.mean, *count + 1.0),
                None => totals.push((case, measurement.mean, 1.0)),
            }
        }
        totals.into_iter().map(|(case, sum, count)| (case, sum / count)).collect()
    }

    /// Judges a claim that the number of every case lies in the `expected` interval. The finding
    /// calls that number `what`. Without cases there is no finding.
    pub(super) fn judge(
        &mut self,
        claim: &'static str,
        what: &str,
        mut cases: Cases,
        expected: Interval,
    ) {
        cases.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (Some(least), Some(greatest)) = (cases.first(), cases.last()) else { return };
        let [least, greatest] =
            [least, greatest].map(|(name, value)| format!("{} ({name})", rounded(*value, 2)));
        let range = if cases.len() == 1 { least } else { format!("from {least} to {greatest}") };
        let wanted = match [*expected.start(), *expected.end()].map(|end| rounded(end, 2)) {
            [low, _] if *expected.end() == f64::MAX => format!("{low} or more"),
            [_, high] if *expected.start() == 0.0 => format!("{high} or less"),
            [low, high] => format!("{low} to {high}"),
        };
        let agreeing = cases.iter().filter(|case| expected.contains(&case.1)).count();
        let measured = format!("{what}: {range}; {agreeing} of {} cases are {wanted}", cases.len());
        let verdict = match agreeing {
            0 => Verdict::Differs,
            all if all == cases.len() => Verdict::Agrees,
            _ => Verdict::Partly,
        };
        self.findings.push(Finding { claim, measured, verdict });
    }

    /// Computes the *gain* in each case: the first strategy's mean error over the second's.
    pub(super) fn gains(&self, scope: &Scope, [first, second]: [Strategy; 2]) -> Cases {
        ratios(&self.means(scope, &first.name()), &self.means(scope, &second.name()))
    }

    /// Judges a claim that the second strategy beats the first by a factor in the `expected` interval.
    pub(super) fn judge_gain(
        &mut self,
        claim: &'static str,
        scope: &Scope,
        strategies: [Strategy; 2],
        expected: Interval,
    ) {
        let what = format!("({}) over ({})", strategies[0].name(), strategies[1].name());
        self.judge(claim, &what, self.gains(scope, strategies), expected);
    }

    /// Judges a claim that a strategy's errors have levelled off within a factor of three of the
    /// `self_errors`, which are those of each subject's body in isolation.
    pub(super) fn judge_plateau(
        &mut self,
        claim: &'static str,
        scope: &Scope,
        strategy: Strategy,
        self_errors: &[(Subject, f64)],
    ) {
        let (name, mut cases) = (strategy.name(), Cases::new());
        for &(subject, self_error) in self_errors {
            let means = self.means(&Scope { subjects: &[subject], ..scope.clone() }, &name);
            cases.extend(means.into_iter().map(|(case, mean)| (case, mean / self_error)));
        }
        self.judge(claim, &format!("({name}) over its error alone"), cases, 1.0 / 3.0..=3.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_that_holds_in_some_cases_holds_partly() {
        let mut outcome = Outcome::default();
        for values in [[6.0, 9.0], [2.9, 9.0], [2.9, f64::NAN]] {
            outcome.judge("", "", values.map(|value| (String::new(), value)).into(), 5.0..=100.0);
        }
        let verdicts: Vec<_> =
            outcome.findings.iter().map(|finding| finding.verdict.name()).collect();
        assert_eq!(verdicts, ["agrees", "partly", "differs"]);
    }
}
