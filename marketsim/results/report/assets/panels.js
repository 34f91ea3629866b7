// Draws one chart panel from the data of panels.py.

const MOST_LEGEND_ITEMS = 24, MOST_NUMBERED_EVENTS = 20;
const OFF = "#F1F3F5", UNAVAILABLE = INK, TINTS = [0.3, 0.55, 0.78, 1];

const stepped = (edges, values) => ({ x: edges, y: [...values, values.at(-1)], mode: "lines" });
const centres = (edges) => edges.slice(1).map((end, k) => (edges[k] + end) / 2);

class Panel {
  constructor(spec, redraw) {
    Object.assign(this, spec);
    this.node = document.getElementById(spec.key);
    this.frame = find(".frame", this.node);
    this.rows = this.shaped("row");
    if (this.rows.length) this.height = 54 + this.rows.length * clamp(420 / this.rows.length, 11, 20);
    find(".clipped button", this.node).onclick = () => ((this.showsSpikes = !this.showsSpikes), redraw());
    this.fold = this.node.closest("details");
    this.fold?.addEventListener("toggle", redraw);
    this.writeLegend();
  }

  shaped(...shapes) { return this.series.filter((series) => shapes.includes(series.shape)); }

  writeLegend() {
    const groups = new Map();
    for (const series of this.series) {
      // A GENCO may share its name with a line, such as Demand.
      const key = `${series.colour}${series.group}`;
      if (series.shape !== "readout" && !groups.has(key)) groups.set(key, series);
    }
    // Commitment rows, and very many units, are identified by labels and the readout instead.
    const isLabelled = this.rows.length || groups.size > MOST_LEGEND_ITEMS;
    const items = [...groups.values()]
      .filter(({ group, name, label }) => !(isLabelled && group === name && label))
      .map((series) => legendItem(series.group, series.colour, markOf(series, series.group)));
    if (this.rows.some((row) => row.unavailable?.includes(1))) items.push(legendItem("Unavailable", UNAVAILABLE));
    find(".legend", this.node).append(...items);
  }

  draw(view) {
    if (this.fold && !this.fold.open) return;
    const { edges } = view, plot = find(".plot", this.node);
    for (const series of this.series) series.bins = binned(series.values, series.stride, edges);
    const layout = chartLayout(plot, {
      height: this.height ?? 230,
      margin: margins(),
      xaxis: chartAxis(view.title, {
        range: [view.first, view.end], zeroline: false, tickangle: 0, ticks: "outside", ticklen: 3, tickcolor: RULE,
        tickvals: view.ticks.map(([at]) => at), ticktext: view.ticks.map(([, text]) => text), showgrid: !view.title,
      }),
      yaxis: chartAxis(this.unit, { rangemode: this.clip ? "normal" : "tozero", nticks: 6, exponentformat: "SI", minexponent: isNarrow() ? 3 : 5 }),
      shapes: [],
      annotations: [],
    });
    const traces = this.rows.length ? this.rowTraces(edges, layout) : [
      ...(view.length ? this.shaped("line", "level").flatMap((series) => rangeTraces(series, view)) : []),
      ...this.stackTraces(edges, 1, layout),
      ...this.stackTraces(edges, -1, layout),
      ...this.shaped("line", "level", "peak", "point").reverse().map((series) => lineTrace(series, view)),
      ...this.spikeTraces(edges, layout),
    ];
    for (const series of this.shaped("shade")) layout.shapes.push(shade(series, edges));
    if (this.limit) {
      const line = { color: ALARM, width: 1, dash: "dash" };
      layout.shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: this.limit, y1: this.limit, line });
      layout.yaxis.range = [0, 1.1 * Math.max(this.limit, ...this.series[0].bins.high)];
    }
    markEvents(view, layout);
    // A static plot takes no pointer events, so touch scrolls the page. Timeline handles them.
    return Plotly.react(plot, traces, layout, { staticPlot: true });
  }

  stackTraces(edges, sign, layout) {
    const traces = [], bands = [];
    let foot = edges.slice(1).fill(0);
    for (const series of this.shaped("stack")) {
      const sizes = sign > 0 ? series.bins.above : series.bins.below;
      if (!sizes.some(Boolean)) continue;
      const top = foot.map((value, k) => value + sizes[k]);
      const hatching = { shape: "/", size: 6, solidity: 0.5, fgcolor: series.colour, bgcolor: "#FFFFFF" };
      traces.push({
        ...stepped(edges, top), fill: traces.length ? "tonexty" : "tozeroy", fillcolor: series.colour,
        fillpattern: series.hatched ? hatching : {},
        line: { shape: "hv", color: "rgba(255,255,255,0.7)", width: edges.length > 200 ? 0.25 : 0.6 },
      });
      if (series.label && !series.hatched) bands.push({ series, foot, top });
      foot = top;
    }
    const span = bands.length && this.stackSpan();
    layout.annotations.push(...bands.flatMap((band) => bandLabel(band, edges, span, layout)));
    return traces;
  }

  stackSpan() {
    const stacks = this.shaped("stack");
    const most = (side) => Math.max(...stacks[0].bins[side].map((_, k) => Math.abs(stacks.reduce((sum, s) => sum + s.bins[side][k], 0))));
    return most("above") + most("below");
  }

  rowTraces(edges, layout) {
    const colours = [OFF, UNAVAILABLE];
    const z = this.rows.map((row) => {
      row.out = row.unavailable ? binned(row.unavailable, row.stride, edges).high : [];
      const first = colours.push(...TINTS.map((alpha) => translucent(row.colour, alpha))) - TINTS.length;
      return row.bins.mean.map((share, k) => (row.out[k] ? 1 : share ? first + Math.floor(share * (TINTS.length - 1) + 1e-9) : 0));
    });
    const size = z.length > 30 ? 9 : 11;
    layout.yaxis = chartAxis("", {
      range: [z.length - 0.5, -0.5], showgrid: false, zeroline: false, tickfont: { size },
      tickvals: z.map((_, k) => k),
      ticktext: this.rows.map((row) => asText(shortened(row.label, margins().l - 8, size))),
    });
    const colorscale = colours.map((colour, k) => [k / (colours.length - 1), colour]);
    const y = [-0.5, ...z.map((_, k) => k + 0.5)];
    return [{ type: "heatmap", x: edges, y, z, zmin: 0, zmax: colours.length - 1, colorscale, showscale: false, ygap: 2 }];
  }

  spikeTraces(edges, layout) {
    const lines = this.shaped("line"), scale = this.clip && withoutSpikes(lines), note = find(".clipped", this.node);
    note.hidden = !scale;
    if (!scale) return [];
    const beyond = [
      scale.most > scale.high && `▲ up to ${number(scale.most, 2)}`,
      scale.least < scale.low && `▼ down to ${number(scale.least, 2)}`,
    ].filter(Boolean);
    find("span", note).textContent = this.showsSpikes ? "" : `Spikes run off the scale: ${beyond.join(", ")} ${this.unit}.`;
    find("button", note).textContent = this.showsSpikes ? "Leave spikes off the scale" : "Show the full range";
    if (this.showsSpikes) return [];
    layout.yaxis.range = [scale.low, scale.high];
    return [
      ["triangle-up", scale.high, (bins, k) => bins.high[k] > scale.high],
      ["triangle-down", scale.low, (bins, k) => bins.low[k] < scale.low],
    ].map(([symbol, y, isBeyond]) => {
      const x = centres(edges).filter((_, k) => lines.some(({ bins }) => isBeyond(bins, k)));
      return { x, y: x.map(() => y), mode: "markers", cliponaxis: false, marker: { symbol, size: 8, color: ALARM } };
    });
  }
}

// Returns the CSS classes of a series' swatch in a legend or a readout.
function markOf({ shape, dash, hatched, symbol, name }, shownAs = name) {
  if (["line", "level", "peak"].includes(shape)) return `line ${dash ?? ""}`;
  return { point: symbol, readout: "none" }[shape] ?? (hatched && shownAs === name ? "hatched" : "");
}

// A storage level applies at an instant, so its line slopes. Other values hold for a whole step.
const traced = (shape, { edges, length }, y, line) => (shape === "level"
  ? { x: length ? centres(edges) : edges.slice(1), y, mode: "lines", line }
  : { ...stepped(edges, y), line: { ...line, shape: "hv" } });

function lineTrace({ shape, bins, colour, dash, symbol, width = 1.7 }, view) {
  if (shape === "point") {
    const marker = { color: colour, symbol, size: 6, opacity: 0.85 };
    return { x: centres(view.edges), y: bins.high, mode: "markers", cliponaxis: false, marker };
  }
  const line = { color: colour, dash, width: view.length ? Math.min(width, 1.2) : width };
  return traced(shape, view, shape === "peak" ? bins.high : bins.mean, line);
}

// Shades the range within each step. Forecasts (dotted) get none, as it would hide the outturn's.
function rangeTraces({ shape, bins, colour, dash }, view) {
  if (shape === "line" && dash === "dot") return [];
  const [low, high] = [bins.low, bins.high].map((y) => traced(shape, view, y, { width: 0 }));
  return [low, { ...high, fill: "tonexty", fillcolor: translucent(colour, 0.2) }];
}

// Places a unit's name where its band in the stack has the most room.
function bandLabel({ series, foot, top }, edges, span, { width, height, margin }) {
  const text = shortened(series.label, 120, 11), steps = top.length;
  const across = Math.ceil((steps * (widthOf(text, 11) + 8)) / (width - margin.l - margin.r));
  let best = { room: (14 * span) / (height - margin.t - margin.b) };
  for (let k = 0; k + across <= steps; k++) {
    const [feet, tops] = [foot, top].map((values) => values.slice(k, k + across).map(Math.abs));
    const [low, high] = [Math.max(...feet), Math.min(...tops)];
    const room = (high - low) * (1 - (0.2 * Math.abs(k + across / 2 - steps / 2)) / steps);
    if (room > best.room) best = { room, x: (edges[k] + edges[k + across]) / 2, y: (Math.sign(top[k]) * (low + high)) / 2 };
  }
  const font = { size: 11, color: inkOn(series.colour) };
  return "x" in best ? [{ x: best.x, y: best.y, text: asText(text), showarrow: false, font }] : [];
}

function shade({ bins, colour }, edges) {
  const path = bins.high.map((on, k) => (on ? `M${edges[k]},0V1H${edges[k + 1]}V0Z` : "")).join("");
  return { type: "path", path, visible: path !== "", yref: "paper", fillcolor: colour, line: { width: 0 }, layer: "below" };
}

// Marks each event with a numbered line or, if there are many, with only a tick at the top.
function markEvents({ events, first, end }, layout) {
  if (!events.length) return;
  const periods = [...new Set(events.map((event) => event.period))], areFew = periods.length <= MOST_NUMBERED_EVENTS;
  const path = periods.map((t) => `M${t},${areFew ? 0 : 1 + 8 / layout.height}V${areFew ? 1 : 1 + 18 / layout.height}`).join("");
  layout.shapes.push({ type: "path", path, yref: "paper", line: { color: MUTED, width: 1, dash: areFew ? "3px,3px" : "solid" } });
  if (!areFew) return;
  const groups = [], near = (30 * (end - first)) / layout.width;
  for (const event of events) {
    if (event.period - groups.at(-1)?.[0].period < near) groups.at(-1).push(event);
    else groups.push([event]);
  }
  layout.annotations.push(...groups.map((group) => ({
    x: group[0].period, y: 1, yref: "paper", yanchor: "bottom", showarrow: false, bgcolor: MUTED, borderpad: 1,
    text: ` ${group[0].number}${group.length > 1 ? `–${group.at(-1).number}` : ""} `, font: { size: 10, color: "#FFFFFF" },
  })));
}
