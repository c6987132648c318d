//! The paper's claims, each judged in every case that it covers.

use std::ops::RangeInclusive;

use super::measurement::{Measurement, Quantity};
use super::subjects::{Strategy, Subject};
use crate::number::{rounded, short};

pub const ANY: RangeInclusive<f64> = 0.0..=f64::MAX;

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

/// One of the paper's claims, beside what was measured.
pub struct Finding {
    pub claim: &'static str,
    pub measured: String,
    pub verdict: Verdict,
}

#[derive(Default)]
pub struct Outcome {
    pub measurements: Vec<Measurement>,
    pub findings: Vec<Finding>,
}

/// The measurements that a claim covers. An empty list takes all.
#[derive(Clone)]
pub struct Scope<'a> {
    pub subjects: &'a [Subject],
    pub quantities: &'a [Quantity],
    pub gaps: RangeInclusive<f64>,
    pub alphas: RangeInclusive<f64>,
}

pub const ALL: Scope = Scope { subjects: &[], quantities: &[], gaps: ANY, alphas: ANY };

impl Scope<'_> {
    fn covers(&self, found: &Measurement) -> bool {
        (self.subjects.is_empty()
            || self.subjects.iter().any(|subject| subject.to_string() == found.case))
            && (self.quantities.contains(&found.quantity)
                || self.quantities.is_empty() && found.quantity != Quantity::Eigenvalue)
            && self.gaps.contains(&found.gap)
            && found.alpha.is_none_or(|alpha| self.alphas.contains(&alpha))
    }
}

/// A number for each case, with the case's name.
pub type Cases = Vec<(String, f64)>;

/// A case's name: what it is measured on, where, and under which loads.
fn name(found: &Measurement, with_subject: bool) -> String {
    let alpha = found.alpha.map(|alpha| format!(", α = {}", short(alpha))).unwrap_or_default();
    let subject = if with_subject { format!("{}, ", found.case) } else { String::new() };
    format!("{subject}{}, gap {} R{alpha}", found.quantity.name(), rounded(found.gap, 3))
}

/// The first over the second, in the cases that both have.
pub fn ratios(first: &Cases, second: &Cases) -> Cases {
    let ratio = |(name, value): &(String, f64)| {
        Some((name.clone(), value / second.iter().find(|other| other.0 == *name)?.1))
    };
    first.iter().filter_map(ratio).collect()
}

impl Outcome {
    /// The worst relative error comes from whichever velocity is nearest zero, so findings use the mean.
    pub(super) fn means(&self, scope: &Scope, strategy: &str, with_subject: bool) -> Cases {
        let mut sums: Vec<(String, f64, f64)> = Vec::new();
        for found in self
            .measurements
            .iter()
            .filter(|found| found.strategy == strategy && scope.covers(found))
        {
            let name = name(found, with_subject);
            match sums.iter_mut().find(|sum| sum.0 == name) {
                Some(sum) => (sum.1, sum.2) = (sum.1 + found.mean, sum.2 + 1.0),
                None => sums.push((name, found.mean, 1.0)),
            }
        }
        sums.into_iter().map(|(name, sum, count)| (name, sum / count)).collect()
    }

    /// Judges a claim that `what` lies in the range `expected`. Without cases there is no finding.
    pub(super) fn find(
        &mut self,
        claim: &'static str,
        what: &str,
        mut cases: Cases,
        expected: RangeInclusive<f64>,
    ) {
        cases.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (Some(least), Some(most)) = (cases.first(), cases.last()) else { return };
        let held = cases.iter().filter(|case| expected.contains(&case.1)).count();
        let [least, most] =
            [least, most].map(|(name, value)| format!("{} ({name})", rounded(*value, 2)));
        let wanted = match [*expected.start(), *expected.end()].map(|end| rounded(end, 2)) {
            [low, _] if *expected.end() == f64::MAX => format!("{low} or more"),
            [_, high] if *expected.start() == 0.0 => format!("{high} or less"),
            [low, high] => format!("{low} to {high}"),
        };
        let range = if cases.len() == 1 { least } else { format!("from {least} to {most}") };
        self.findings.push(Finding {
            claim,
            measured: format!("{what}: {range}; {held} of {} cases are {wanted}", cases.len()),
            verdict: match held {
                0 => Verdict::Differs,
                all if all == cases.len() => Verdict::Agrees,
                _ => Verdict::Partly,
            },
        });
    }

    pub(super) fn gains(&self, scope: &Scope, [worse, better]: [Strategy; 2]) -> Cases {
        ratios(&self.means(scope, &worse.name(), true), &self.means(scope, &better.name(), true))
    }

    /// A claim that the second strategy beats the first by a factor in the range `expected`.
    pub(super) fn find_gain(
        &mut self,
        claim: &'static str,
        scope: &Scope,
        both: [Strategy; 2],
        expected: RangeInclusive<f64>,
    ) {
        let what = format!("({}) over ({})", both[0].name(), both[1].name());
        self.find(claim, &what, self.gains(scope, both), expected);
    }

    /// A claim that errors have settled within a factor of three of each grid's own `levels`.
    pub(super) fn find_level(
        &mut self,
        claim: &'static str,
        scope: &Scope,
        strategy: Strategy,
        levels: &[(Subject, f64)],
    ) {
        let relative = |(subject, level): &(Subject, f64)| {
            let means = self.means(
                &Scope { subjects: &[*subject], ..scope.clone() },
                &strategy.name(),
                true,
            );
            means.into_iter().map(|(name, mean)| (name, mean / level)).collect::<Cases>()
        };
        let cases = levels.iter().flat_map(relative).collect();
        self.find(
            claim,
            &format!("({}) over its error alone", strategy.name()),
            cases,
            1.0 / 3.0..=3.0,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_that_holds_in_some_cases_holds_partly() {
        let mut outcome = Outcome::default();
        for values in [[6.0, 9.0], [2.9, 9.0], [2.9, f64::NAN]] {
            outcome.find("", "", values.map(|value| (String::new(), value)).into(), 5.0..=100.0);
        }
        let verdicts: Vec<_> =
            outcome.findings.iter().map(|finding| finding.verdict.name()).collect();
        assert_eq!(verdicts, ["agrees", "partly", "differs"]);
    }
}
