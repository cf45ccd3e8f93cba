//! The example projects are built into the program.

/// These are the example projects, by the names that open them.
pub(super) const PROJECTS: &[(&str, &str)] = &[
    ("demo", include_str!("../../../projects/demo.ron")),
    ("filter-response", include_str!("../../../projects/filter-response.ron")),
    ("iv-curve", include_str!("../../../projects/iv-curve.ron")),
    ("oven-soak", include_str!("../../../projects/oven-soak.ron")),
    ("production-test", include_str!("../../../projects/production-test.ron")),
    ("oven-thermostat", include_str!("../../../projects/oven-thermostat.ron")),
    ("five-subnets", include_str!("../../../projects/five-subnets.ron")),
    ("balance", include_str!("../../../projects/balance.ron")),
];
