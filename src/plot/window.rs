//! A rectangle in a plane of two coordinates, which is divided into the square cells of a heat map.

use super::{Axis, Panel};
use crate::kernel::Vec3;
use crate::number::largest;

pub struct Window {
    /// The coordinates that point right and up.
    pub axes: [usize; 2],
    pub centre: Vec3,
    /// The numbers of columns and of rows, and the side of a cell.
    pub cells: [usize; 2],
    pub cell: f64,
}

impl Window {
    /// The smallest window that reaches some `extent` from its `centre`.
    pub fn new(axes: [usize; 2], centre: Vec3, extent: Vec3, cells: [usize; 2]) -> Self {
        let cell = largest([0, 1].map(|k| 2.0 * extent[axes[k]] / cells[k] as f64));
        Self { axes, centre, cells, cell }
    }

    /// The point at a column and a row, which are whole numbers at the centres of cells.
    pub fn point(&self, place: [f64; 2]) -> Vec3 {
        let offset = |k: usize| {
            Vec3::ith(self.axes[k], (place[k] + 0.5 - self.cells[k] as f64 / 2.0) * self.cell)
        };
        self.centre + offset(0) + offset(1)
    }

    /// The centres of the cells, row by row from the bottom.
    pub fn points(&self) -> Vec<Vec3> {
        let [columns, rows] = self.cells;
        (0..columns * rows)
            .map(|k| self.point([k % columns, k / columns].map(|index| index as f64)))
            .collect()
    }

    pub fn panel(&self, title: &str) -> Panel {
        let [x, y] = [0, 1].map(|k| {
            let ends = [-0.5, 0.5]
                .map(|side| self.centre[self.axes[k]] + side * self.cell * self.cells[k] as f64);
            Axis::tight(["x", "y", "z"][self.axes[k]], ends)
        });
        Panel::new(title, x, y)
    }

    pub fn projected(&self, point: &Vec3) -> [f64; 2] {
        self.axes.map(|axis| point[axis])
    }
}
