// Draws the supply and demand curves of curves.py, with a slider to choose the period.

const SIDES = { supply: { name: "Supply", colour: "#0072B2" }, demand: { name: "Demand", colour: "#D55E00" } };

class AuctionCurves {
  constructor(curves, axis) {
    const root = find("#curves"), slider = find("input[type=range]", root);
    Object.assign(this, { curves, axis, root, slider, allPrices: find("input[type=checkbox]", root) });
    slider.max = curves.periods.length - 1;
    slider.oninput = this.allPrices.onchange = () => this.draw();
    for (const button of root.querySelectorAll("button")) {
      const { step, go } = button.dataset;
      button.onclick = () => (step ? (slider.stepUp(+step), this.draw()) : this.goTo(+go));
    }
    find(".legend", root).replaceChildren(
      ...Object.values(SIDES).map(({ name, colour }) => legendItem(name, colour, "line")),
      legendItem("Clearing point", INK, "circle"));
    onNewWidth(() => this.draw());
  }

  // Shows the nearest period that the page holds.
  goTo(period) {
    const distances = this.curves.periods.map((own) => Math.abs(own - period));
    this.slider.value = distances.indexOf(distances.reduce((a, b) => Math.min(a, b)));
    return this.draw();
  }

  // The corners of one side's staircase. It ends at the price limit, as nothing more is on offer.
  staircase(side, frame) {
    const { ends, price, mw } = this.curves[side], x = [], y = [], first = ends[frame - 1] ?? 0;
    for (let k = first; k < ends[frame]; k++) {
      x.push(k > first ? mw[k - 1] : 0, mw[k]);
      y.push(price[k], price[k]);
    }
    return { x: [...x, x.at(-1) ?? 0], y: [...y, this.curves.limits[+(side === "supply")]] };
  }

  // Orders at the floor or the cap would flatten the rest, so the usual view stays near the price.
  priceRange(traces, price) {
    const [floor, cap] = this.curves.limits, reach = 3 * Math.max(Math.abs(price), 30);
    const near = traces.flatMap(({ y }) => y).filter((p) => p > floor && p < cap && Math.abs(p - price) <= reach);
    const shown = this.allPrices.checked ? [floor, cap] : [0, price, ...near];
    const [low, high] = [Math.min, Math.max].map((pick) => shown.reduce((a, b) => pick(a, b)));
    const margin = 0.08 * (high - low || 10);
    return [low - margin, high + margin];
  }

  draw() {
    const { curves, root } = this, frame = +this.slider.value, period = curves.periods[frame];
    const price = curves.price[frame], mw = curves.volume_mw[frame], plot = find(".plot", root);
    find("output", root).textContent = this.axis.span(period, period + 1);
    find(".cleared", root).textContent = `The auction cleared ${number(mw, 1)} MW at ${number(price, 2)} ${curves.unit}.`;
    const hovertemplate = "%{x:,.1f} MW at %{y:,.2f}";
    const traces = Object.entries(SIDES).map(([side, { name, colour }]) => ({
      name, ...this.staircase(side, frame), mode: "lines", line: { color: colour, width: 2 }, hovertemplate,
    }));
    const point = { name: "Clearing point", x: [mw], y: [price], mode: "markers", marker: { color: INK, size: 9 }, hovertemplate };
    return Plotly.react(plot, [...traces, point], chartLayout(plot, {
      height: 340, margin: { ...margins(), b: 44 }, hovermode: "closest",
      xaxis: chartAxis("MW", { range: [0, 1.04 * Math.max(...traces.map(({ x }) => x.at(-1)), 1)] }),
      yaxis: chartAxis(curves.unit, { range: this.priceRange(traces, price), tickformat: ",.10~r" }),
    }), CHART_CONFIG);
  }
}
