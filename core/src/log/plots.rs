//! This module decides what is plotted, alike in the window, in pictures and in reports.

use super::{History, Log};
use crate::base::event::EventCode;
use crate::chart::{Axis, Chart, Guide, Scale, Trace};
use crate::project::{Alarm, Channel, Overview, Show, Tile, Watch, Xy};
use crate::units;

/// The width in pixels to which a trend is reduced for a picture.
const PICTURE_PX: usize = 1000;
/// More points than this are drawn without dots.
pub const MOST_DOTS: usize = 300;

/// Groups the `shown` positions in `channels` by unit, in the order of first appearance.
pub fn by_unit(channels: &[Channel], shown: &[usize]) -> Vec<Vec<usize>> {
    let mut groups: Vec<(&str, Vec<usize>)> = Vec::new();
    for (position, channel) in shown.iter().filter_map(|at| Some((*at, channels.get(*at)?))) {
        match groups.iter_mut().find(|(unit, _)| *unit == channel.unit) {
            Some((_, group)) => group.push(position),
            None => groups.push((&channel.unit, vec![position])),
        }
    }
    groups.into_iter().map(|(_, group)| group).collect()
}

/// Gives the high and low limits that are watched on a channel, each with its alarm.
pub fn limits<'a>(
    alarms: &'a [Alarm],
    channel: &'a Channel,
) -> impl Iterator<Item = (&'a Alarm, Guide)> {
    alarms.iter().filter(|alarm| !alarm.out_of_service).filter_map(|alarm| match &alarm.when {
        Watch::Above(limit) | Watch::Below(limit) if limit.channel == channel.name => {
            let label = format!("{} {}", alarm.name, units::short(limit.limit, &channel.unit));
            Some((alarm, Guide::new(limit.limit, &label)))
        }
        _ => None,
    })
}

/// Gives the label of the mark that an event leaves on a trend: a raised alarm's name, or a note.
pub fn event_label<'a>(code: EventCode, subject: &'a str, text: &'a str) -> Option<&'a str> {
    match code {
        EventCode::WarningRaised | EventCode::CriticalRaised => Some(subject),
        EventCode::Note => Some(text),
        _ => None,
    }
}

/// Plots one channel against another, from each row's pass and values. A line ends at a missing
/// value and where a sweep starts over.
pub fn xy_lines<'a>(
    rows: impl Iterator<Item = (u64, &'a [Option<f64>])>,
    x: usize,
    y: usize,
) -> Vec<Vec<[f64; 2]>> {
    let (mut lines, mut line) = (Vec::new(), Vec::<[f64; 2]>::new());
    let (mut last_pass, mut points_in_pass) = (0, 0);
    for (pass, values) in rows {
        let [Some(x), y] = [x, y].map(|at| values.get(at).copied().flatten()) else { continue };
        let starts_over = (pass != last_pass && points_in_pass > 1)
            || (pass == last_pass && line.len() > 2 && is_fly_back(&line, x));
        points_in_pass = if pass == last_pass { points_in_pass + 1 } else { 1 };
        last_pass = pass;
        if (starts_over || y.is_none()) && !line.is_empty() {
            lines.push(std::mem::take(&mut line));
        }
        line.extend(y.map(|y| [x, y]));
    }
    lines.extend((!line.is_empty()).then_some(line));
    lines
}

/// Whether `x` leaps back over the line's last step to its start, as an inner sweep does.
fn is_fly_back(line: &[[f64; 2]], x: f64) -> bool {
    let [[first, _], .., [before, _], [last, _]] = *line else { return false };
    (x - last) * (last - before) < 0.0
        && (before - first) * (last - before) > 0.0
        && (x - first).abs() < (x - before).abs()
}

/// Gives the two axes of an XY plot of channels in `unit`.
pub fn xy_axes(xy: &Xy, x: &Channel, unit: &str) -> [Axis; 2] {
    let scale = |is_log| if is_log { Scale::Logarithmic } else { Scale::Linear };
    [Axis::new(&x.name, &x.unit, scale(xy.log_x)), Axis::new("", unit, scale(xy.log_y))]
}

impl Log {
    /// Gives the XY plots that the run's Overview had, or else one for each of its sweeps.
    pub fn curves(&self) -> Vec<Tile> {
        let Some(project) = &self.project else { return Vec::new() };
        let has_channel = |name: &str| self.channels.iter().any(|channel| channel.name == name);
        let is_of_this_run = |tile: &Tile| matches!(&tile.show, Show::Xy(xy) if has_channel(&xy.x));
        let arranged = project.overview.iter().flat_map(|overview| &overview.tiles);
        let mut tiles: Vec<_> = arranged.filter(|tile| is_of_this_run(tile)).cloned().collect();
        if let Some(cycle) = project.cycles.first().filter(|_| tiles.is_empty()) {
            tiles.extend(Overview::curves(cycle).into_iter().filter(is_of_this_run));
        }
        tiles
    }

    /// Gives the alarms of the project as it ran, or none if the log has no project.
    pub fn alarms(&self) -> &[Alarm] {
        self.project.as_ref().map_or(&[], |project| &project.alarms)
    }

    /// A trend or XY tile as one chart for each unit.
    pub(super) fn charts(&self, history: &History, tile: &Tile) -> Vec<Chart> {
        let channels: Vec<_> = history.channels.iter().map(|c| c.channel.clone()).collect();
        let chart = |group: Vec<usize>| {
            let members = || group.iter().filter_map(|at| Some((*at, history.channels.get(*at)?)));
            let unit = &members().next()?.1.channel.unit;
            let mut chart = match &tile.show {
                Show::Xy(xy) => {
                    let x = channels.iter().position(|channel| channel.name == xy.x)?;
                    let traces = members().map(|(y, member)| {
                        let mut trace =
                            Trace::new(&member.channel.name, xy_lines(history.kept_rows(), x, y));
                        trace.has_dots =
                            trace.lines.iter().map(Vec::len).sum::<usize>() <= MOST_DOTS;
                        trace
                    });
                    let [x, y] = xy_axes(xy, channels.get(x)?, unit);
                    Chart::new(x, y, traces.collect())
                }
                _ => {
                    let [from, to] = history.span_s.unwrap_or([0.0, 1.0]);
                    let traces = members().map(|(_, c)| {
                        Trace::new(&c.channel.name, c.series.lines(from..=to, PICTURE_PX))
                    });
                    let scale =
                        history.zero.map_or(Scale::Elapsed, |zero| Scale::Clock(zero.local));
                    let time = Axis { range: Some([from, to]), ..Axis::new("", "s", scale) };
                    let chart = Chart::new(time, Axis::linear("", unit), traces.collect());
                    Chart { marks: self.marks(from, to), ..chart }
                }
            };
            let watched = members().flat_map(|(_, member)| limits(self.alarms(), &member.channel));
            chart.limits = watched.map(|(_, guide)| guide).collect();
            Some(chart)
        };
        let groups = by_unit(&channels, &tile.shown(&channels));
        let mut charts: Vec<_> = groups.into_iter().filter_map(chart).collect();
        // What was never read beside the horizontal channel has no curve.
        if tile.show != Show::Trends && charts.iter().any(Chart::has_points) {
            charts.retain(Chart::has_points);
        }
        charts
    }

    /// At most one for every few pixels of a picture.
    fn marks(&self, from_s: f64, to_s: f64) -> Vec<Guide> {
        let marks = self.events.iter().filter_map(|event| {
            let label = event_label(event.code?, &event.subject, &event.text)?;
            Some(Guide::new(event.elapsed_s, label))
        });
        let mut marks: Vec<_> = marks.filter(|mark| (from_s..=to_s).contains(&mark.at)).collect();
        marks.dedup_by(|next, kept| next.at - kept.at < 4.0 * (to_s - from_s) / PICTURE_PX as f64);
        marks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line_lengths(rows: &[(u64, f64)]) -> Vec<usize> {
        let rows: Vec<_> = rows.iter().map(|(pass, x)| (*pass, [Some(*x), Some(1.0)])).collect();
        xy_lines(rows.iter().map(|(pass, row)| (*pass, &row[..])), 0, 1)
            .iter()
            .map(Vec::len)
            .collect()
    }

    #[test]
    fn a_curve_ends_where_its_sweep_starts_over_and_not_where_it_turns() {
        assert_eq!(line_lengths(&[(1, 1.0), (1, 2.0), (2, 1.0), (2, 2.0)]), [2, 2]);
        assert_eq!(line_lengths(&[1.0, 2.0, 3.0, 1.0, 2.0, 3.0].map(|x| (1, x))), [3, 3]);
        assert_eq!(line_lengths(&[1.0, 2.0, 3.0, 2.0, 1.0].map(|x| (1, x))), [5]);
        assert_eq!(line_lengths(&[(1, 1.0), (2, 5.0), (3, 9.0), (4, 1.0)]), [4]);
    }
}
