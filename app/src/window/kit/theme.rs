//! The theme holds the window's colours, fonts and common sizes. Surfaces are neutral; saturated
//! colour is for traces and for what is abnormal, and is never the only signal.

use std::sync::Arc;

use egui::{
    Color32, CornerRadius, FontData, FontFamily, FontId, Margin, Stroke, TextStyle, Theme, vec2,
};

/// Between related things, and between groups.
pub(crate) const GAP: f32 = 8.0;
pub(crate) const WIDE_GAP: f32 = 16.0;
pub(crate) const CONTROL_HEIGHT: f32 = 26.0;
pub(crate) const RADIUS: u8 = 6;
/// The size of a reading's digits on a card.
pub(crate) const DIGITS: f32 = 26.0;
/// The margin around the text in a field.
pub(crate) const FIELD_MARGIN: Margin = Margin::symmetric(7, 4);
/// These margins part a docked panel from what is beside it.
pub(crate) const GAP_ABOVE: Margin = Margin { top: GAP as i8, ..Margin::ZERO };
pub(crate) const GAP_BELOW: Margin = Margin { bottom: GAP as i8, ..Margin::ZERO };
pub(crate) const GAP_LEFT: Margin = Margin { left: GAP as i8, ..Margin::ZERO };
pub(crate) const GAP_RIGHT: Margin = Margin { right: GAP as i8, ..Margin::ZERO };

const BODY: f32 = 13.5;
const SEMIBOLD: &str = "semibold";

pub(crate) struct Palette {
    /// Behind the tabs' contents.
    pub(crate) canvas: Color32,
    /// Bars, the tree, cards and dialogs.
    pub(crate) surface: Color32,
    /// Inside fields and plots.
    pub(crate) well: Color32,
    pub(crate) control: Color32,
    pub(crate) control_hovered: Color32,
    pub(crate) border: Color32,
    pub(crate) text: Color32,
    pub(crate) muted: Color32,
    pub(crate) accent: Color32,
    /// Text on a fill of `accent`, or of any colour below.
    pub(crate) on_colour: Color32,
    pub(crate) good: Color32,
    pub(crate) warning: Color32,
    pub(crate) critical: Color32,
    pub(crate) simulated: Color32,
    traces: [Color32; 8],
}

const fn rgb(hex: u32) -> Color32 {
    let [_, red, green, blue] = hex.to_be_bytes();
    Color32::from_rgb(red, green, blue)
}

const DARK: Palette = Palette {
    canvas: rgb(0x15171b),
    surface: rgb(0x1e2127),
    well: rgb(0x101215),
    control: rgb(0x2c3038),
    control_hovered: rgb(0x393e48),
    border: rgb(0x333841),
    text: rgb(0xe4e7ec),
    muted: rgb(0x98a0ad),
    accent: rgb(0x62a0ff),
    on_colour: rgb(0x0d1014),
    good: rgb(0x5fc48a),
    warning: rgb(0xf2b544),
    critical: rgb(0xff7070),
    simulated: rgb(0xbd9bff),
    traces: [
        rgb(0x58a6ff),
        rgb(0xffa24d),
        rgb(0x4fd1a5),
        rgb(0xf07ec8),
        rgb(0xe6d75a),
        rgb(0xa996ff),
        rgb(0x52d3e8),
        rgb(0xc9a183),
    ],
};

const LIGHT: Palette = Palette {
    canvas: rgb(0xf0f2f5),
    surface: rgb(0xffffff),
    well: rgb(0xfafbfc),
    control: rgb(0xe9ecf0),
    control_hovered: rgb(0xdbdfe6),
    border: rgb(0xd3d8e0),
    text: rgb(0x1c2128),
    muted: rgb(0x5f6876),
    accent: rgb(0x1c62d6),
    on_colour: rgb(0xffffff),
    good: rgb(0x1b7f49),
    warning: rgb(0x9c6200),
    critical: rgb(0xc92a2a),
    simulated: rgb(0x7040d0),
    traces: [
        rgb(0x1667d9),
        rgb(0xd96500),
        rgb(0x0b8a63),
        rgb(0xc22f8f),
        rgb(0x8a7a00),
        rgb(0x6a4fe0),
        rgb(0x0888a3),
        rgb(0x8c5a36),
    ],
};

impl Palette {
    pub(crate) fn of(ui: &egui::Ui) -> &'static Self {
        if ui.visuals().dark_mode { &DARK } else { &LIGHT }
    }

    /// For pictures that leave the program.
    pub(crate) fn on_paper() -> &'static Self {
        &LIGHT
    }

    /// The colour of the `index`th channel or trace.
    pub(crate) fn trace(&self, index: usize) -> Color32 {
        self.traces[index % self.traces.len()]
    }

    /// A background with a hint of `colour`, for banners and selected rows.
    pub(crate) fn tint(&self, colour: Color32) -> Color32 {
        self.surface.lerp_to_gamma(colour, 0.16)
    }

    pub(crate) fn severity(&self, severity: fieldbench_core::project::Severity) -> Color32 {
        match severity {
            fieldbench_core::project::Severity::Warning => self.warning,
            fieldbench_core::project::Severity::Critical => self.critical,
        }
    }
}

pub(crate) fn semibold(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name(SEMIBOLD.into()))
}

pub(crate) fn strong_font() -> FontId {
    semibold(BODY)
}

/// The font of section titles, captions and badges.
pub(crate) fn caption_font() -> FontId {
    semibold(12.0)
}

pub(crate) fn install(context: &egui::Context) {
    let mut fonts = egui::FontDefinitions::default();
    let files: [(&str, &[u8]); 4] = [
        ("text", include_bytes!("../../../../assets/fonts/Inter-Regular.otf")),
        (SEMIBOLD, include_bytes!("../../../../assets/fonts/Inter-SemiBold.otf")),
        ("digits", include_bytes!("../../../../assets/fonts/JetBrainsMono-Regular.ttf")),
        ("icons", include_bytes!("../../../../assets/fonts/Phosphor.ttf")),
    ];
    fonts.font_data.extend(
        files.map(|(name, bytes)| (name.to_owned(), Arc::new(FontData::from_static(bytes)))),
    );
    let fallbacks = fonts.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    let families = [
        (FontFamily::Proportional, "text"),
        (FontFamily::Name(SEMIBOLD.into()), SEMIBOLD),
        (FontFamily::Monospace, "digits"),
    ];
    for (family, first) in families {
        let own = [first, "text", "icons"].map(String::from);
        fonts.families.insert(family, own.into_iter().chain(fallbacks.iter().cloned()).collect());
    }
    context.set_fonts(fonts);
    context.style_mut_of(Theme::Dark, |style| apply(style, &DARK));
    context.style_mut_of(Theme::Light, |style| apply(style, &LIGHT));
}

/// `None` follows the system.
pub(crate) fn choose(context: &egui::Context, dark: Option<bool>) {
    context.set_theme(
        dark.map_or(egui::ThemePreference::System, |dark| Theme::from_dark_mode(dark).into()),
    );
}

fn apply(style: &mut egui::Style, palette: &Palette) {
    style.text_styles = [
        (TextStyle::Small, FontId::proportional(11.5)),
        (TextStyle::Body, FontId::proportional(BODY)),
        (TextStyle::Button, FontId::proportional(BODY)),
        (TextStyle::Monospace, FontId::monospace(13.0)),
        (TextStyle::Heading, semibold(17.0)),
    ]
    .into();
    style.interaction.selectable_labels = false;
    let spacing = &mut style.spacing;
    (spacing.item_spacing, spacing.button_padding) = (vec2(GAP, 6.0), vec2(10.0, 4.0));
    spacing.interact_size = vec2(CONTROL_HEIGHT, CONTROL_HEIGHT);
    (spacing.window_margin, spacing.menu_margin) = (Margin::same(16), Margin::same(6));
    (spacing.icon_width, spacing.combo_height) = (16.0, 360.0);
    spacing.scroll = egui::style::ScrollStyle::thin();

    let visuals = &mut style.visuals;
    (visuals.panel_fill, visuals.window_fill) = (palette.surface, palette.surface);
    (visuals.extreme_bg_color, visuals.faint_bg_color) =
        (palette.well, palette.surface.lerp_to_gamma(palette.control, 0.4));
    (visuals.warn_fg_color, visuals.error_fg_color) = (palette.warning, palette.critical);
    (visuals.weak_text_color, visuals.hyperlink_color) = (Some(palette.muted), palette.accent);
    visuals.window_stroke = Stroke::new(1.0, palette.border);
    (visuals.window_corner_radius, visuals.menu_corner_radius) =
        (CornerRadius::same(10), CornerRadius::same(8));
    visuals.selection.bg_fill = palette.surface.lerp_to_gamma(palette.accent, 0.28);
    visuals.selection.stroke = Stroke::new(1.0, palette.text.lerp_to_gamma(palette.accent, 0.55));
    let widgets = &mut visuals.widgets;
    let states = [
        (&mut widgets.noninteractive, palette.surface, palette.border),
        (&mut widgets.inactive, palette.control, palette.border),
        (&mut widgets.hovered, palette.control_hovered, palette.muted),
        (&mut widgets.active, palette.control_hovered, palette.accent),
        (&mut widgets.open, palette.control_hovered, palette.border),
    ];
    for (state, fill, outline) in states {
        (state.bg_fill, state.weak_bg_fill) = (fill, fill);
        (state.bg_stroke, state.fg_stroke) =
            (Stroke::new(1.0, outline), Stroke::new(1.2, palette.text));
        (state.corner_radius, state.expansion) = (CornerRadius::same(RADIUS - 1), 0.0);
    }
}

/// A bar along one edge of the window.
pub(crate) fn bar(palette: &Palette) -> egui::Frame {
    egui::Frame::new().fill(palette.surface).inner_margin(Margin::symmetric(12, 6))
}

pub(crate) fn dock_style(style: &egui::Style, palette: &Palette) -> egui_dock::Style {
    let mut dock = egui_dock::Style::from_egui(style);
    dock.main_surface_border_stroke = Stroke::NONE;
    (dock.separator.color_idle, dock.separator.color_hovered) = (palette.border, palette.accent);
    let bar = &mut dock.tab_bar;
    (bar.bg_fill, bar.hline_color, bar.height, bar.corner_radius) =
        (palette.surface, palette.border, 32.0, CornerRadius::ZERO);
    let tab = &mut dock.tab;
    let body = &mut tab.tab_body;
    (body.bg_fill, body.stroke, body.corner_radius) =
        (palette.canvas, Stroke::NONE, CornerRadius::ZERO);
    body.inner_margin = Margin::same(12);
    let front = [
        &mut tab.active,
        &mut tab.focused,
        &mut tab.active_with_kb_focus,
        &mut tab.focused_with_kb_focus,
    ];
    for look in front {
        (look.bg_fill, look.outline_color, look.text_color) =
            (palette.canvas, palette.border, palette.text);
    }
    for (look, text) in [
        (&mut tab.inactive, palette.muted),
        (&mut tab.hovered, palette.text),
        (&mut tab.inactive_with_kb_focus, palette.accent),
    ] {
        (look.bg_fill, look.outline_color, look.text_color) =
            (Color32::TRANSPARENT, Color32::TRANSPARENT, text);
    }
    dock
}
