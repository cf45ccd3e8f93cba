//! A project keeps the operator's arrangement of the Overview.

use serde::{Deserialize, Serialize};

use super::{Action, Channel, Cycle, Points, Project};
use crate::files::ron::{Version, is_default};

/// An overview is a list of tiles in reading order. They fill each row from the left.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Overview {
    version: Version<1>,
    pub tiles: Vec<Tile>,
}

/// A tile shows some channels in one way, at a chosen size.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Tile {
    pub show: Show,
    /// Empty takes a title from what is shown.
    #[serde(default, skip_serializing_if = "is_default")]
    pub title: String,
    /// Empty shows every channel of the cycle.
    #[serde(default, skip_serializing_if = "is_default")]
    pub channels: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub width: TileWidth,
    #[serde(default, skip_serializing_if = "is_default")]
    pub height: TileHeight,
}

/// This choice says in which form a tile shows its channels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Show {
    Values,
    Bars(BarScale),
    /// Against time, with one plot for each unit.
    Trends,
    /// Against another channel, with one plot for each unit.
    Xy(Xy),
    Table,
    Statistics,
}

/// A scale gives the ends of a tile's bars. One left out follows the channel's values and limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BarScale {
    #[serde(skip_serializing_if = "is_default")]
    pub low: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub high: Option<f64>,
}

/// These are the axes of a plot of channels against another channel.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Xy {
    /// The channel on the horizontal axis.
    pub x: String,
    #[serde(skip_serializing_if = "is_default")]
    pub log_x: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub log_y: bool,
}

/// A tile's width is its share of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum TileWidth {
    Third,
    Half,
    TwoThirds,
    #[default]
    Full,
}

/// A tile's height applies to plots and tables. Other tiles are as tall as they need to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum TileHeight {
    Short,
    /// A share of what the other tiles leave free.
    #[default]
    Fill,
    Tall,
}

impl Xy {
    /// Makes the axes for a plot against the channel `x`, each linear or logarithmic.
    pub fn new(x: &str, log_x: bool, log_y: bool) -> Self {
        Self { x: x.into(), log_x, log_y }
    }
}

impl Tile {
    /// Makes a tile of the default size that shows every channel.
    pub fn new(show: Show) -> Self {
        let (width, height) = Default::default();
        Self { show, title: String::new(), channels: Vec::new(), width, height }
    }

    /// Gives the positions in `all` of the channels that the tile shows.
    pub fn shown(&self, all: &[Channel]) -> Vec<usize> {
        let is_x = |name: &str| matches!(&self.show, Show::Xy(xy) if xy.x == name);
        let is_wanted = |name: &String| self.channels.is_empty() || self.channels.contains(name);
        let shown = all.iter().enumerate().filter(|(_, c)| is_wanted(&c.name) && !is_x(&c.name));
        shown.map(|(position, _)| position).collect()
    }
}

impl Overview {
    /// Arranges values over trends or, for a cycle that sweeps, over its curves and a table.
    pub fn automatic(cycle: &Cycle) -> Self {
        let curves = Self::curves(cycle);
        let plots = match curves.len() {
            0 => vec![Tile::new(Show::Trends)],
            1 => {
                let table = Tile { width: TileWidth::Third, ..Tile::new(Show::Table) };
                let curves = curves.into_iter().map(|t| Tile { width: TileWidth::TwoThirds, ..t });
                curves.chain([table]).collect()
            }
            _ => curves.into_iter().map(|tile| Tile { width: TileWidth::Half, ..tile }).collect(),
        };
        Self { tiles: [vec![Tile::new(Show::Values)], plots].concat(), ..Self::default() }
    }

    /// For each sweep, a plot of what is read at its points. A sweep inside it has its own.
    pub(crate) fn curves(cycle: &Cycle) -> Vec<Tile> {
        let steps = cycle.enabled_steps();
        let mut curves: Vec<(_, Tile)> = Vec::new();
        for (address, step) in &steps {
            if let Action::Sweep(sweep) = &step.action {
                let xy =
                    Xy::new(&sweep.channel, matches!(sweep.points, Points::Logarithmic(_)), false);
                curves.push((address.first_inside(0), Tile::new(Show::Xy(xy))));
            } else if let Some(name) = step.action.channel()
                && let Some((_, tile)) = curves.iter_mut().rfind(|(first, _)| {
                    first.section == address.section && address.inside.starts_with(&first.inside)
                })
            {
                tile.channels.push(name.into());
            }
        }
        curves.into_iter().map(|(_, tile)| tile).filter(|t| !t.channels.is_empty()).collect()
    }
}

impl Project {
    /// Gives the operator's arrangement, or else the automatic one for this cycle.
    pub fn overview_for(&self, cycle: &Cycle) -> Overview {
        self.overview.clone().unwrap_or_else(|| Overview::automatic(cycle))
    }

    /// Follows a channel's new name in the Overview, or with `None` its removal. A tile left with
    /// nothing to show goes too.
    pub fn follow_channel_in_overview(&mut self, old: &str, new: Option<&str>) {
        let Some(overview) = &mut self.overview else { return };
        overview.tiles.retain_mut(|tile| {
            let showed_all = tile.channels.is_empty();
            match new.filter(|new| *new == old || !tile.channels.iter().any(|name| name == new)) {
                Some(new) => tile
                    .channels
                    .iter_mut()
                    .filter(|name| *name == old)
                    .for_each(|n| *n = new.into()),
                None => tile.channels.retain(|name| name != old),
            }
            match (&mut tile.show, new) {
                (Show::Xy(xy), Some(new)) if xy.x == old => xy.x = new.into(),
                (Show::Xy(xy), None) if xy.x == old => return false,
                _ => {}
            }
            showed_all || !tile.channels.is_empty()
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::ProjectFile;

    fn project(fields: &str) -> Project {
        ProjectFile::parse("test", &format!("(version: 1, {fields})")).unwrap().project
    }

    #[test]
    fn the_layout_follows_a_rename_and_a_removal() {
        let layout = |tiles: &str| project(&format!("overview: (version: 1, tiles: [{tiles}])"));
        let mut edited = layout(
            r#"(show: Values), (show: Trends, channels: ["f"]), (show: Xy(x: "f")),
               (show: Bars(low: 0), channels: ["f", "v"])"#,
        );
        edited.follow_channel_in_overview("f", Some("g"));
        let renamed = r#"(show: Values), (show: Trends, channels: ["g"]), (show: Xy(x: "g")),
               (show: Bars(low: 0), channels: ["g", "v"])"#;
        assert_eq!(edited, layout(renamed));
        assert_eq!(ProjectFile::parse("", &edited.to_ron().unwrap()).unwrap().project, edited);

        edited.follow_channel_in_overview("g", None);
        assert_eq!(edited, layout(r#"(show: Values), (show: Bars(low: 0), channels: ["v"])"#));
    }

    #[test]
    fn readings_are_plotted_against_the_innermost_sweep() {
        let project = project(
            r#"cycles: [(body: [
                (do: Compute(channel: "before", formula: "1")),
                (do: Sweep(channel: "level", steps: [
                    (do: Sweep(channel: "f", points: Logarithmic(from: 1, to: 9, count: 3), steps: [
                        (do: Compute(channel: "gain", formula: "f"))]))]))])]"#,
        );
        let tile = &project.overview_for(&project.cycles[0]).tiles[1];
        assert_eq!(tile.show, Show::Xy(Xy::new("f", true, false)));
        assert_eq!(tile.channels, ["gain"]);
    }
}
