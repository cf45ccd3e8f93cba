//! This editor makes an arbitrary waveform from a formula or a CSV file, and sends it.

use egui::{Align2, Ui};
use fieldbench_core::arbitrary::{self, Column, POINTS, Waveform};
use fieldbench_core::cycle::Series;
use fieldbench_core::files::FileError;
use fieldbench_core::instrument::class::Generator;
use fieldbench_core::units;

use crate::window::forms::fields::warning_banner;
use crate::window::kit::background::Background;
use crate::window::kit::icons;
use crate::window::kit::widgets::{self, Field, PathPrompt};
use crate::window::panels::controls::folded;
use crate::window::panels::operations::Answer;
use crate::window::panels::panel::Panel;
use crate::window::panels::sketch::Sketch;

/// A waveform with its points ready for drawing, or why there is none.
type Draft = Result<(Waveform, Series), String>;

pub(super) struct Editor {
    formula: String,
    points: usize,
    is_from_file: bool,
    columns: Vec<Column>,
    column: usize,
    prompt: Option<PathPrompt>,
    loading: Option<Background<Result<Vec<Column>, FileError>>>,
    file_fault: Option<String>,
    /// `None` after any change to the above.
    draft: Option<Draft>,
    sending: Answer<Waveform>,
    sent: Option<Waveform>,
}

impl Default for Editor {
    fn default() -> Self {
        Self {
            formula: "sin(x) + sin(3 * x) / 3".into(),
            points: 500,
            is_from_file: false,
            columns: Vec::new(),
            column: 0,
            prompt: None,
            loading: None,
            file_fault: None,
            draft: None,
            sending: Answer::default(),
            sent: None,
        }
    }
}

impl Editor {
    /// The last waveform that was sent from here.
    pub(super) fn sent(&mut self) -> Option<&Waveform> {
        self.sent = self.sending.take().or(self.sent.take());
        self.sent.as_ref()
    }

    pub(super) fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        self.follow_file(ui.ctx());
        folded(ui, "Make a waveform", |ui| {
            let sources = [(false, "From a formula"), (true, "From a CSV file")];
            if let Some(is_from_file) = widgets::segments(ui, &self.is_from_file, sources) {
                (self.is_from_file, self.draft) = (is_from_file, None);
            }
            if self.is_from_file {
                self.file(ui)
            } else {
                self.formula(ui)
            }
            let draft = self.draft.take().or_else(|| self.make());
            match &draft {
                Some(Ok((waveform, series))) => {
                    picture(ui, waveform, series);
                    self.send_button(ui, panel, waveform);
                }
                Some(Err(fault)) => warning_banner(ui, fault),
                None => {}
            }
            self.draft = draft;
        });
    }

    fn make(&self) -> Option<Draft> {
        let waveform = match (self.is_from_file, &self.file_fault) {
            (true, Some(fault)) => return Some(Err(fault.clone())),
            (true, None) => Waveform::from_values(&self.columns.get(self.column)?.values),
            (false, _) => Waveform::from_formula(&self.formula, self.points),
        };
        Some(waveform.map_err(|error| format!("No waveform: {error}.")).map(|waveform| {
            let mut series = Series::default();
            for (index, point) in (0..).zip(waveform.points()) {
                series.push(f64::from(index), Some(point));
            }
            (waveform, series)
        }))
    }

    fn formula(&mut self, ui: &mut Ui) {
        let field = Field::new("Formula").width(ui.available_width() - 16.0);
        if let Some(formula) = field.text(ui, &self.formula) {
            (self.formula, self.draft) = (formula, None);
        }
        ui.label(widgets::muted("Over one period, x runs from 0 to 2π and t from 0 to 1.").small());
        let field = |ui: &mut Ui| Field::new("Points").width(70.0).integer(ui, self.points, POINTS);
        let points = widgets::form(ui, "length", |ui| widgets::form_row(ui, "Points", field));
        if let Some(points) = points {
            (self.points, self.draft) = (points, None);
        }
    }

    fn file(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            if widgets::button(ui, icons::FILE_CSV, "Choose a file").clicked() {
                let folder = std::env::current_dir().unwrap_or_default();
                let kinds = &["csv", "txt", "tsv"];
                self.prompt = Some(PathPrompt::open(ui.ctx(), "Open a waveform", kinds, &folder));
            }
            let names = self.columns.iter().map(|column| &column.name).enumerate();
            if !self.columns.is_empty()
                && let Some(column) = widgets::choice(ui, "Column", &self.column, names)
            {
                (self.column, self.draft) = (column, None);
            }
        });
        ui.label(widgets::muted("One period, a row for each point, played at even steps.").small());
    }

    fn follow_file(&mut self, context: &egui::Context) {
        if let Some(path) = PathPrompt::answer(&mut self.prompt, context) {
            self.loading = Some(Background::start(context, move || arbitrary::read_columns(&path)));
        }
        let Some(outcome) = Background::finish(&mut self.loading) else { return };
        self.file_fault = outcome.as_ref().err().map(ToString::to_string);
        self.columns = outcome.unwrap_or_default();
        // Times and indices only rise.
        let varying = self.columns.iter().position(|column| !column.is_rising());
        (self.column, self.draft) = (varying.unwrap_or(self.columns.len().saturating_sub(1)), None);
    }

    fn send_button(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, waveform: &Waveform) {
        let is_free = !panel.is_held && !panel.is_busy();
        let button = |ui: &mut Ui| widgets::primary_button(ui, icons::PLAY, "Send and play");
        if !ui.add_enabled_ui(is_free, button).inner.clicked() {
            return;
        }
        let waveform = waveform.clone();
        self.sent = None;
        self.sending = panel.operate("Sending the waveform", async move |locked| {
            Generator::of(locked).await?.play(&waveform).await.map(|()| waveform)
        });
    }
}

fn picture(ui: &mut Ui, waveform: &Waveform, series: &Series) {
    let (span, pixels) = (series.span().unwrap_or(0.0..=1.0), ui.available_width() as usize);
    let peak = units::rounded(waveform.peak(), "", 4);
    let notes = vec![
        (Align2::LEFT_TOP, format!("±{peak} fills the amplitude")),
        (Align2::RIGHT_BOTTOM, format!("{} points", waveform.points().len())),
    ];
    let sketch = Sketch { lines: series.lines(span.clone(), pixels), shows_zero: true, notes };
    sketch.show(ui, "The new waveform", 100.0, [span, -1.0..=1.0]);
}
