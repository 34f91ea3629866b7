// Aggregates a series into the steps that fit across a chart, and chooses its y range.

// For each step: the mean, the lowest and the highest, and the means of the parts above and below zero.
function binned(values, stride, edges) {
  const bins = { mean: [], low: [], high: [], above: [], below: [] };
  for (let k = 0; k + 1 < edges.length; k++) {
    let known = 0, above = 0, below = 0, low = Infinity, high = -Infinity;
    for (let t = edges[k]; t < edges[k + 1]; t++) {
      const value = values[Math.floor(t / stride)];
      if (Number.isNaN(value)) continue;
      known++;
      if (value > 0) above += value; else below += value;
      if (value < low) low = value;
      if (value > high) high = value;
    }
    bins.mean.push((above + below) / known);
    bins.low.push(known ? low : NaN);
    bins.high.push(known ? high : NaN);
    bins.above.push(known && above / known);
    bins.below.push(known && below / known);
  }
  return bins;
}

// Returns a y range that excludes spikes, if they would squeeze the other values into a third of
// the chart or less. Otherwise returns null.
function withoutSpikes(lines) {
  const values = Float64Array.from(lines.flatMap(({ bins }) => [...bins.low, ...bins.high]))
    .filter((value) => !Number.isNaN(value)).sort();
  const quantile = (share) => values[Math.floor(share * (values.length - 1))];
  const [lower, upper] = [quantile(0.25), quantile(0.75)];
  const reach = 5 * Math.max(upper - lower, 0.4 * Math.abs(quantile(0.5)), 5);
  const usual = values.filter((value) => value >= lower - reach && value <= upper + reach);
  const [low, high] = [usual[0], usual.at(-1)], [least, most] = [values[0], values.at(-1)];
  if (!(most - least > 3 * (high - low)) || usual.length === values.length) return null;
  const margin = 0.15 * (high - low) || 0.1 * Math.abs(high) || 1;
  return { low: low - margin, high: high + margin, least, most };
}
