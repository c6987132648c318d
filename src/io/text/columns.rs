//! Describes the columns of a kind of table, such as `x y z [radius]`, and matches them to the
//! titles in a file's header.

use super::title::Title;

/// How a kind of table treats a first line that gives the number of rows.
#[derive(Clone, Copy, PartialEq)]
pub enum RowCount {
    /// A count is unusual, so only a single number on a line of its own is taken as one.
    Unusual,
    /// A count is usual, and must equal the number of rows.
    MustMatch,
    /// A count is usual, and rows past it are left unread, with a warning.
    LimitsRows,
}

/// The description of a kind of table with `N` columns of numbers.
pub struct Columns<const N: usize> {
    /// The names that each column may have: the usual one first, and the rest in order of
    /// preference.
    pub names: [&'static [&'static str]; N],
    /// Words that stand for several columns, such as `torque`, each with the index of the first.
    pub groups: &'static [(&'static str, usize)],
    /// The columns come in runs of this many that share a physical dimension, and so a unit.
    pub same_unit_run: usize,
    /// The number of columns that a table must have. The rest are all present or all missing.
    pub required: usize,
    pub count: RowCount,
    /// The most rows that a table may have.
    pub max_rows: usize,
}

/// The names under which the column of radii holds diameters.
pub const DIAMETERS: [&str; 5] = ["diameter", "diameters", "diam", "dia", "d"];

impl<const N: usize> Columns<N> {
    /// Lists the usual names for a message, with the optional ones in brackets.
    pub(super) fn layout(&self) -> String {
        let names = self.names.map(|names| names[0]);
        let (required, optional) = names.split_at(self.required);
        let (required, optional) = (required.join(" "), optional.join(" "));
        if optional.is_empty() { required } else { format!("{required} [{optional}]") }
    }

    /// Returns the index of each column among the `titles`. No title serves two columns.
    pub(super) fn positions(&self, titles: &[Title]) -> [Option<usize>; N] {
        let mut positions = [None; N];
        for (column, names) in self.names.iter().enumerate() {
            let unclaimed = |name: &&str| {
                (0..titles.len()).find(|&k| titles[k].is(name) && !positions.contains(&Some(k)))
            };
            positions[column] = names.iter().find_map(unclaimed);
        }
        positions
    }

    /// Whether the `titles` name every required column.
    pub(super) fn are_named_by(&self, titles: &[Title]) -> bool {
        self.positions(titles)[..self.required].iter().all(Option::is_some)
    }

    /// Whether four of the columns are a quaternion, whose order a comment may state.
    pub(super) fn has_quaternion(&self) -> bool {
        self.names.iter().any(|names| names[0] == "qw")
    }

    /// Returns the first of the columns that a word such as `torques` stands for.
    pub(super) fn group_of(&self, title: &Title) -> Option<usize> {
        let name = title.name.as_str();
        let name = name.strip_suffix("xyz").or(name.strip_suffix('s')).unwrap_or(name);
        self.groups.iter().find(|group| group.0 == name).map(|group| group.1)
    }

    /// Returns the first column that may have this `title`.
    pub(super) fn column_of(&self, title: &Title) -> Option<usize> {
        self.names.iter().position(|names| names.iter().any(|name| title.is(name)))
    }
}
