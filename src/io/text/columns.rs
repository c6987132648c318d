//! What a format's columns are called, and where a header puts them.

use super::title::Title;

/// Whether a line with the number of rows may come first.
#[derive(Clone, Copy, PartialEq)]
pub enum Count {
    /// Only on a line that is too short to be a row.
    Rare,
    Exact,
    /// Rows past the count are left unread.
    Limit,
}

pub struct Columns<const N: usize> {
    /// The names of each column, the usual one first and the preferred ones next.
    pub names: [&'static [&'static str]; N],
    /// Words for several columns at once, each with the first of them.
    pub groups: &'static [(&'static str, usize)],
    /// How many columns in a row are of one dimension, and so must be in one unit.
    pub alike: usize,
    /// Columns past this many may be missing, all together.
    pub required: usize,
    pub count: Count,
    pub most_rows: usize,
}

/// Names under which a radius's column holds twice as much.
pub const DIAMETERS: [&str; 5] = ["diameter", "diameters", "diam", "dia", "d"];

impl<const N: usize> Columns<N> {
    pub(super) fn layout(&self) -> String {
        let names = self.names.map(|names| names[0]);
        let (required, optional) = names.split_at(self.required);
        let optional =
            if optional.is_empty() { String::new() } else { format!(" [{}]", optional.join(" ")) };
        required.join(" ") + &optional
    }

    /// Which of the titles each column has. No title serves twice.
    pub(super) fn places(&self, titles: &[Title]) -> [Option<usize>; N] {
        let mut places = [None; N];
        for (column, names) in self.names.iter().enumerate() {
            let free = |name: &&str| {
                (0..titles.len()).find(|&k| titles[k].is(name) && !places.contains(&Some(k)))
            };
            places[column] = names.iter().find_map(free);
        }
        places
    }

    pub(super) fn are_named_by(&self, titles: &[Title]) -> bool {
        self.places(titles)[..self.required].iter().all(Option::is_some)
    }

    /// The first of the columns that a word such as `torques` stands for.
    pub(super) fn group_of(&self, title: &Title) -> Option<usize> {
        let name =
            title.name.strip_suffix("xyz").or(title.name.strip_suffix('s')).unwrap_or(&title.name);
        self.groups.iter().find(|group| group.0 == name).map(|group| group.1)
    }

    /// The first column that may have this title.
    pub(super) fn column_of(&self, title: &Title) -> Option<usize> {
        self.names.iter().position(|names| names.iter().any(|name| title.is(name)))
    }
}
