"""report.html: the headline figures, prices and dispatch, in one file that works offline."""

import html
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from marketsim.results import words
from marketsim.results.writer import write_whole

if TYPE_CHECKING:
    from marketsim.results.results import Results

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def write_report(results: "Results", path: Path) -> None:
    template = files("marketsim.results").joinpath("report.html").read_text(encoding="utf-8")
    summary = results.summary
    page = jinja2.Template(template, autoescape=True).render(
        title=words.title(summary),
        headlines=words.headlines(summary),
        troubles=words.troubles(summary),
        happenings=words.happenings(summary, most=20),
        chart=_chart(results).to_html(
            full_html=False, div_id="chart", config={"displaylogo": False, "responsive": True}
        ),
    )
    write_whole(path, page.encode())


def _chart(results: "Results") -> Any:
    periods, summary = results.periods, results.summary
    local = periods.start.dt.tz_convert(summary["timezone"]).dt.strftime("%Y-%m-%d %H:%M").tolist()
    titles = "Day-ahead price", "Imbalance price", "Output by unit, coloured by GENCO"
    figure = make_subplots(
        3, shared_xaxes=True, subplot_titles=titles, row_heights=[2, 2, 5], vertical_spacing=0.06
    )

    def line(row: int, column: str, name: str, colour: str) -> None:
        style = {"color": colour, "width": 1.5, "shape": "hv"}
        figure.add_trace(
            go.Scatter(x=local, y=periods[column], name=name, line=style, showlegend=row == 3),
            row,
            1,
        )

    line(1, "day_ahead_price", "day-ahead", "black")
    line(2, "system_buy_price", "system buy", "black")
    if (periods.system_buy_price != periods.system_sell_price).any():
        line(2, "system_sell_price", "system sell", "grey")
    output_mw = results.dispatch.pivot(index="start", columns="unit", values="output_mw")
    gencos, owners = list(summary["profit"]), results.units.set_index("name").genco
    # The steadiest units go at the bottom of the stack.
    for unit in (output_mw.std() / output_mw.abs().mean()).sort_values().index:
        # Plotly reads names as markup.
        name, colour = (
            html.escape(f"{unit} ({owners[unit]})"),
            _COLOURS[gencos.index(owners[unit]) % 8],
        )
        style = {"color": "white", "width": 0.5, "shape": "hv"}
        area = go.Scatter(
            x=local, y=output_mw[unit], name=name, stackgroup="output", fillcolor=colour, line=style
        )
        figure.add_trace(area, 3, 1)
    line(3, "demand_mw", "demand", "black")
    per_mwh = html.escape(f"{summary['currency']}/MWh")
    for row, unit in enumerate((per_mwh, per_mwh, "MW"), start=1):
        figure.update_yaxes(title_text=unit, row=row)
    figure.update_xaxes(title_text=f"Local time ({summary['timezone']})", row=3)
    return figure.update_layout(
        template="plotly_white", height=850, margin={"t": 40, "l": 60, "r": 10}
    )
