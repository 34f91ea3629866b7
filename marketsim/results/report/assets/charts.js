// Draws the charts of charts.py, which have no time axis.

function drawCharts(charts) {
  return Promise.all(charts.map((chart) => {
    const figure = document.getElementById(chart.key);
    const marks = { line: "line", points: "circle" };
    find(".legend", figure).replaceChildren(...chart.traces.map(({ name, colour, shape, dash }) =>
      legendItem(name, colour, `${marks[shape] ?? ""} ${dash ?? ""}`)));
    find("input", figure).onchange = () => drawChart(chart, figure);
    return drawChart(chart, figure);
  }));
}

function drawChart({ x, y, categories, traces, clip, is_wide }, figure) {
  const plot = find(".plot", figure);
  const scale = clip && withoutSpikes(traces.map((trace) => ({ bins: { low: trace.y, high: [] } })));
  find("label", figure).hidden = !scale;
  const range = scale && !find("input", figure).checked ? [scale.low, scale.high] : undefined;
  // Plotly draws the last trace on top. Among lines, the first matters most.
  const lines = traces.filter(({ shape }) => shape === "line"), others = traces.filter(({ shape }) => shape !== "line");
  return Plotly.react(plot, [...others, ...lines.reverse()].map((trace) => chartTrace(trace, categories)), chartLayout(plot, {
    height: is_wide ? 380 : 320, margin: { ...margins(), t: 10, b: 44, autoexpand: true },
    hovermode: categories ? "x unified" : "closest", hoverlabel: { namelength: -1, bgcolor: "#FFFFFF" },
    barmode: traces.some(({ shape }) => shape === "stack") ? "relative" : "group",
    xaxis: chartAxis(x, categories ? { type: "category", showgrid: false, automargin: true } : { tickformat: ",.10~r", zeroline: false }),
    yaxis: chartAxis(y, { range, autorange: !range, tickformat: ",.10~r" }),
  }), CHART_CONFIG);
}

function chartTrace({ name, x, y, shape, colour, dash, steps }, categories) {
  const hovertemplate = categories ? "%{y:,.2f}" : "%{y:,.2f} at %{x:,.1f}";
  const own = { name: asText(name), x: categories?.map(asText) ?? x, y, hovertemplate };
  if (shape === "points") return { ...own, mode: "markers", marker: { color: colour, size: 5, opacity: 0.65 } };
  if (shape !== "line") return { ...own, type: "bar", marker: { color: colour, line: { color: "#FFFFFF", width: 0.5 } } };
  return { ...own, mode: categories ? "lines+markers" : "lines", marker: { size: 5 }, line: { color: colour, dash, width: 2, shape: steps ? "hv" : "linear" } };
}
