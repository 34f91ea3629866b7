// Charts that are not on the shared axis.

const CHART_CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };

function drawConvergence({ goal, objective, bound }) {
  const node = find("#convergence .plot");
  const traces = [["Best schedule", objective, "#0072B2", "solid"], ["Bound", bound, INK, "dash"]]
    .filter(([, y]) => y.some((value) => value !== null))
    .map(([name, y, color, dash]) => ({
      name, y, x0: 1, mode: y.length > 40 ? "lines" : "lines+markers", line: { color, dash, shape: "hv", width: 2 },
      hovertemplate: "%{y:,.2f}",
    }));
  return Plotly.react(node, traces, chartLayout(node, {
    height: 320, margin: { l: margins().l, r: margins().r, t: 30, b: 40 }, hovermode: "x unified",
    showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 13 } },
    xaxis: chartAxis("Step", { zeroline: false, dtick: objective.length <= 10 ? 1 : undefined }),
    yaxis: chartAxis(`${goal} (money)`, { automargin: true, tickformat: ",.10~r" }),
  }), CHART_CONFIG);
}
