// Draws the charts of convergence.py. The x axis counts from 1.

const CHART_CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
const MOST_MARKERS = 48;

function drawConvergence(charts) {
  const figures = document.querySelectorAll("#convergence figure");
  return Promise.all(charts.map((chart, k) => drawLines(chart, figures[k])));
}

function drawLines({ x, y, lines, floor, from_zero, is_crowded }, figure) {
  const plot = find(".plot", figure), count = Math.max(...lines.map((line) => line.y.length));
  const legend = is_crowded || from_zero ? [] : lines.map(({ name, colour, dash }) => legendItem(name, colour, `line ${dash ?? ""}`));
  find(".legend", figure).replaceChildren(...legend);
  const traces = lines.map(({ name, y, colour, dash, shape }) => ({
    name, y, x0: 1, mode: count > MOST_MARKERS ? "lines" : "lines+markers", cliponaxis: false,
    opacity: is_crowded ? 0.45 : 1, line: { color: colour, dash, shape, width: is_crowded ? 1.2 : 2 },
    marker: { size: is_crowded || dash ? 4 : 6 }, hovertemplate: "%{y:,.2f}",
  }));
  return Plotly.react(plot, traces, chartLayout(plot, {
    height: 300, margin: { l: margins().l, r: margins().r, t: 10, b: 40 }, hovermode: is_crowded ? "closest" : "x unified",
    xaxis: chartAxis(x, { zeroline: false, dtick: count <= 10 ? 1 : undefined }),
    yaxis: chartAxis(y, { automargin: true, rangemode: from_zero ? "tozero" : "normal", ...(floor ? logScale(floor, lines) : { tickformat: ",.10~r" }) }),
  }), CHART_CONFIG);
}

// A log axis with ticks at whole powers of ten. Values below `floor` are drawn at the floor.
function logScale(floor, lines) {
  const most = lines.flatMap((line) => line.y).reduce((a, b) => Math.max(a, b), 10 * floor);
  const [low, high] = [Math.round(Math.log10(floor)), Math.ceil(Math.log10(most))];
  const powers = multiples(low, high + 1, 1);
  return {
    type: "log", range: [low - 0.15, high + 0.05], tickvals: powers.map((power) => 10 ** power),
    ticktext: powers.map((power) => (power === low ? "≤ " : "") + number(10 ** power, Math.max(-power, 0))),
  };
}
