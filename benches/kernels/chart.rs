//! The speed table as a bar chart.

use std::path::Path;

use plotters::prelude::*;

use crate::Result;
use crate::speed::Table;

const COLOURS: [RGBColor; 3] =
    [RGBColor(0, 114, 178), RGBColor(230, 159, 0), RGBColor(0, 158, 115)];

pub fn draw(table: &Table, path: &Path) -> Result<()> {
    let root = SVGBackend::new(path, (900, 360)).into_drawing_area();
    root.fill(&WHITE)?;
    let rows = table.rows.len();
    let highest =
        table.rows.iter().flat_map(|row| &row.ratios).flatten().fold(1.0_f64, |a, &b| a.max(b));
    let span = -0.5..rows as f64 - 0.5;
    let mut chart = ChartBuilder::on(&root)
        .caption("How many times as fast as each rival (higher is better)", ("sans-serif", 20))
        .margin(12)
        .x_label_area_size(28)
        .y_label_area_size(40)
        .build_cartesian_2d(span.clone(), 0.0..highest.ceil() + 1.0)?;
    let name = |x: &f64| {
        table.rows.get(x.round() as usize).map_or(String::new(), |row| row.workload.clone())
    };
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 15))
        .x_labels(rows)
        .x_label_formatter(&name)
        .y_label_formatter(&|y| format!("{y:.0}×"))
        .draw()?;
    let width = 0.8 / table.rivals.len() as f64;
    for ((index, rival), colour) in table.rivals.iter().enumerate().zip(COLOURS) {
        let bars = table.rows.iter().enumerate().filter_map(|(x, row)| {
            let left = x as f64 - 0.4 + index as f64 * width;
            Some(Rectangle::new([(left, 0.0), (left + width, row.ratios[index]?)], colour.filled()))
        });
        let swatch = move |(x, y)| Rectangle::new([(x, y - 5), (x + 12, y + 5)], colour.filled());
        chart.draw_series(bars)?.label(rival).legend(swatch);
    }
    chart.draw_series([PathElement::new([(span.start, 1.0), (span.end, 1.0)], BLACK)])?;
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 15))
        .background_style(WHITE)
        .draw()?;
    Ok(root.present()?)
}
