//! Makes a body of revolution from a digitised outline, in these steps:
//!
//! 1. If the outline goes all the way round the body, take one side of it; otherwise find its axis.
//! 2. Close the tips, so that both ends lie on the axis.
//! 3. Smooth away noise, if the user asks for that.
//! 4. Interpolate the points as a profile.
//!
//! Each assumption is reported in a warning, with the setting that overrides it. If two different
//! bodies are about equally likely, the outline is refused with a message that names both.

use super::axis::Axis;
use super::outline::{Outline, Point, extent, range};
use super::settings::Tracing;
use super::smoothing::detected_noise;
use crate::error::{Result, between, require};
use crate::monitor::warn_of_assumption;
use crate::number::rounded;
use crate::shape::revolution::meridian::MeridianPoint;
use crate::shape::revolution::profile::{Label, MAX_PIECES};
use crate::shape::{Revolved, Shape};

impl Shape {
    /// Makes a profile from the digitised `points` of a `file`, and warns of each assumption.
    /// `has_radius` says that the file calls its second coordinate a radius.
    pub(crate) fn traced(
        points: &[[f64; 2]],
        has_radius: bool,
        tracing: &Tracing,
        file: &str,
        label: Label,
    ) -> Result<Self> {
        let Outline { points, mut assumptions } = tracing.clean(points, has_radius, label)?;
        let positions: Vec<_> = points.iter().map(|point| point.position).collect();
        let profile: Vec<_> = positions.iter().map(|position| [position.y, position.x]).collect();
        let shape = Self::labelled_profile(&profile, &|index| label(points[index].row));
        if let Some(noise) = detected_noise(&positions).filter(|_| tracing.smooth.is_none()) {
            let advice = format!(
                "the outline is rough, with noise or pixel steps of about {}; add ‹smooth›",
                rounded(noise, 2)
            );
            // Noise is taken for corners, and too many of those are more than the solver can handle.
            let is_solvable = |body: &Revolved| body.meridian.pieces() <= MAX_PIECES;
            require!(shape.iter().filter_map(Self::revolved).any(is_solvable), "{advice}");
            assumptions.push(format!("{advice}, unless the body itself is so"));
        }
        assumptions.iter().for_each(|assumed| warn_of_assumption(format!("{file}: {assumed}")));
        shape
    }
}

impl Tracing {
    /// Turns digitised points into one side of an outline, with `x` as the radius and `y` along the axis.
    fn clean(&self, points: &[[f64; 2]], has_radius: bool, label: Label) -> Result<Outline> {
        self.axis_at.map(|x| between("‹axis_at›", x, -1e30, 1e30)).transpose()?;
        self.smooth.map(|noise| between("‹smooth›", noise, 0.0, 1e30)).transpose()?;
        let axial = usize::from(self.axis_along_second == Some(true));
        let positions = points.iter().map(|at| MeridianPoint::new(at[1 - axial], at[axial]));
        let traced = positions.enumerate().map(|(row, position)| Point { position, row });
        let mut outline = Outline { points: traced.collect(), assumptions: Vec::new() };
        // Degenerate input is left for the profile's own checks to refuse.
        let in_range = points.as_flattened().iter().all(|x| x.abs() <= 1e30);
        if points.len() < 2 || !in_range || extent(&outline.points, 1) == 0.0 {
            return Ok(outline);
        }
        let is_axis_given = self.axis_at.is_some();
        if let Some(x) = self.axis_at {
            outline.points = Axis::at(x).transform(&outline.points);
        }
        if outline.goes_all_round(has_radius || is_axis_given) {
            outline.take_one_side(self, has_radius)?;
        } else if !is_axis_given {
            let may_rotate = !has_radius && self.axis_along_second.is_none();
            outline.find_axis(may_rotate, has_radius, label)?;
        }
        // An outline on the negative side is reflected, unless the input itself gave negative radii.
        let [low, high] = range(&outline.points, 0);
        if -low > high && (!has_radius || is_axis_given || !outline.assumptions.is_empty()) {
            outline.reflect();
        }
        outline.close_tips(label);
        if let Some(noise) = self.smooth {
            outline.smooth(noise);
        }
        Ok(outline)
    }
}
