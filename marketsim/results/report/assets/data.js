// Reads the chart data that is embedded in the page.

const MISSING = -(2 ** 31);

// Reverses `packed` in packing.py.
async function unpack({ packed, decimals }) {
  const text = atob(packed), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = planes.length / 4, values = new Float64Array(n), scale = 10 ** decimals;
  for (let k = 0, whole = 0; k < n; k++) {
    const step = planes[k] | (planes[n + k] << 8) | (planes[2 * n + k] << 16) | (planes[3 * n + k] << 24);
    whole = (whole + ((step >>> 1) ^ -(step & 1))) | 0;
    values[k] = whole === MISSING ? NaN : whole / scale;
  }
  return values;
}

async function readData() {
  const waiting = [];
  const data = JSON.parse(find("#data").textContent, function (key, value) {
    if (typeof value?.packed === "string") waiting.push(unpack(value).then((v) => (this[key] = v)));
    return value;
  });
  await Promise.all(waiting);
  return data;
}
