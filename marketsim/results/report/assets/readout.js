// The readout: a tooltip that shows the values under the pointer.

const MOST_READOUT_ROWS = 14;

// Each of `rows` is a swatch, a name and a value.
function showReadout(pointer, heading, rows, notes = []) {
  const box = find("#readout");
  const lines = rows.map(([mark, name, value]) =>
    element("tr", "", element("th", "", mark ?? "", name), element("td", "", value)));
  box.replaceChildren(element("b", "", heading), element("table", "", ...lines), ...notes.map((note) => element("p", "", note)));
  box.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement, { offsetWidth, offsetHeight } = box;
  const fitsRight = pointer.clientX + 16 + offsetWidth < clientWidth, fitsLeft = pointer.clientX > offsetWidth + 16;
  const left = fitsRight ? pointer.clientX + 16 : pointer.clientX - 16 - offsetWidth;
  const top = pointer.clientY - (fitsRight || fitsLeft ? offsetHeight / 2 : offsetHeight + 24);
  box.style.left = `${clamp(left, 4, clientWidth - offsetWidth - 4)}px`;
  box.style.top = `${clamp(top, 4, clientHeight - offsetHeight - 4)}px`;
}

function hideReadout() {
  find("#readout").hidden = true;
}

function panelReadout(panel, k, pointer, { edges, length }) {
  const row = (series, text) => [swatch(series.colour, markOf(series)), series.name, text];
  if (panel.rows.length) {
    const { top, height } = panel.frame.getBoundingClientRect(), { t, b } = margins();
    const place = Math.floor((panel.rows.length * (pointer.clientY - top - t)) / (height - t - b));
    const unit = panel.rows[clamp(place, 0, panel.rows.length - 1)], share = unit.bins.mean[k];
    const running = share % 1 ? `on ${number(100 * share)}% of the time` : share ? "on" : "off";
    return [row(unit, unit.out[k] ? (length ? `${running}; had an outage` : "unavailable") : running)];
  }
  const text = ({ shape, bins, decimals, unit }) => {
    if (shape === "shade") return length ? `${number(bins.mean[k] * (edges[k + 1] - edges[k]))} of these periods` : "yes";
    const isPeak = shape === "peak" || shape === "point", [low, high] = [bins.low[k], bins.high[k]];
    const range = shape !== "stack" && !isPeak && low < high ? ` (${number(low, decimals)} to ${number(high, decimals)})` : "";
    return `${isPeak && length ? "up to " : ""}${number(isPeak ? high : bins.mean[k], decimals)} ${unit ?? panel.unit}${range}`;
  };
  const size = ({ bins }) => bins.above[k] - bins.below[k];
  const stacks = panel.shaped("stack").filter(size).reverse();
  const largest = new Set([...stacks].sort((a, b) => size(b) - size(a)).slice(0, MOST_READOUT_ROWS));
  const rest = stacks.filter((series) => !largest.has(series));
  const others = panel.series.filter(({ shape, bins }) =>
    shape === "shade" ? bins.high[k] : shape !== "stack" && !Number.isNaN(bins.mean[k]));
  const rows = [...others, ...stacks.filter((series) => largest.has(series))].map((series) => row(series, text(series)));
  const restTotal = number(rest.reduce((sum, { bins }) => sum + bins.mean[k], 0), 1);
  return rest.length ? [...rows, [swatch(INK, "none"), `${rest.length} more`, `${restTotal} ${panel.unit}`]] : rows;
}
