//! A layout says where each station of a tree is drawn, on a grid of equal cells.
//!
//! A bus is a vertical line with its stations in a column beside it, in cable order. A master's own
//! bus starts in the next column, on the master's row. Subtrees are packed as tightly as their
//! outlines allow, so a tree is about as tall as its fullest column.

use crate::base::StationPath;
use crate::project::{Link, Station};

/// A bus of more stations than this is folded into further columns, if they have none below them.
const LONGEST_COLUMN: usize = 16;

/// A placed station is one with its cell on the grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placed<'a> {
    pub link: &'a Link,
    pub station: &'a Station,
    pub path: StationPath,
    pub column: usize,
    pub row: usize,
    /// The index of its master in [`Layout::stations`]; `None` for a root.
    pub above: Option<usize>,
}

/// A layout holds the cell of every station that is shown, and the size of the grid.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout<'a> {
    /// In tree order.
    pub stations: Vec<Placed<'a>>,
    pub columns: usize,
    pub rows: usize,
}

impl<'a> Layout<'a> {
    /// Lays out the links one under another, leaving out what is below a station that `is_folded`.
    pub fn of(links: &'a [Link], is_folded: impl Fn(&Station) -> bool) -> Self {
        let mut layout = Self::default();
        for link in links {
            let (top, placed) = (layout.rows, &mut layout.stations);
            let mut grid = Grid { link, is_folded: &is_folded, free_rows: Vec::new(), top, placed };
            grid.place(&link.root, StationPath::default(), (0, top), None);
            layout.columns = layout.columns.max(grid.free_rows.len());
            layout.rows = grid.free_rows.into_iter().max().unwrap_or(layout.rows);
        }
        layout
    }
}

struct Grid<'a, 'f> {
    link: &'a Link,
    is_folded: &'f dyn Fn(&Station) -> bool,
    /// For each column, the first row below all that is in it.
    free_rows: Vec<usize>,
    top: usize,
    placed: &'f mut Vec<Placed<'a>>,
}

impl<'a> Grid<'a, '_> {
    fn shown_below(&self, station: &'a Station) -> &'a [Station] {
        if (self.is_folded)(station) { &[] } else { &station.stations }
    }

    /// The columns that the station's bus takes.
    fn bus_columns(&self, master: &'a Station) -> usize {
        let bus = self.shown_below(master);
        let is_flat = bus.iter().all(|station| self.shown_below(station).is_empty());
        if is_flat { bus.len().div_ceil(LONGEST_COLUMN) } else { 1 }
    }

    /// The first row at which the station fits, with the first stations below it on the same row.
    fn first_row(&self, station: &'a Station, column: usize) -> usize {
        let free = |column: usize| self.free_rows.get(column).copied().unwrap_or(self.top);
        let own = (column..=column + self.bus_columns(station)).map(free).max().unwrap_or(self.top);
        self.shown_below(station)
            .first()
            .map_or(own, |first| own.max(self.first_row(first, column + 1)))
    }

    fn place(
        &mut self,
        station: &'a Station,
        path: StationPath,
        (column, lowest_row): (usize, usize),
        above: Option<usize>,
    ) {
        let row = lowest_row.max(self.first_row(station, column));
        self.free_rows.resize(self.free_rows.len().max(column + 1), self.top);
        self.free_rows[column] = row + 1;
        let (link, index) = (self.link, self.placed.len());
        self.placed.push(Placed { link, station, path: path.clone(), column, row, above });
        let bus = self.shown_below(station);
        let per_column = bus.len().div_ceil(self.bus_columns(station).max(1)).max(1);
        for (position, below) in bus.iter().enumerate() {
            let at = (column + 1 + position / per_column, row);
            self.place(below, path.child(below.address), at, Some(index));
        }
    }
}
