// What every part uses: the page's data, text, and the look of a chart.

const INK = "#1B1F24", MUTED = "#59616B", RULE = "#E4E7EB", ALARM = "#A50F15";
const MISSING = -(2 ** 31);

const find = (selector, root = document) => root.querySelector(selector);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isNarrow = () => window.innerWidth < 640;

// Undoes packing.py.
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

// Names reach the page only as text nodes, or through `asText`.
function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// Plotly reads tags and entities in any text.
const asText = (name) => name.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);
const shortened = (name, most) => ([...name].length > most ? `${[...name].slice(0, most - 1).join("")}…` : name);

function number(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return Number.isNaN(value) ? "–" : (+value.toFixed(decimals) + 0).toLocaleString("en", digits);
}

const channels = (colour) => [1, 3, 5].map((k) => parseInt(colour.slice(k, k + 2), 16));
const translucent = (colour, alpha) => `rgba(${channels(colour)},${alpha})`;

function inkOn(colour) {
  const [red, green, blue] = channels(colour);
  return 0.3 * red + 0.59 * green + 0.11 * blue > 135 ? INK : "#FFFFFF";
}

function swatch(colour, kind = "") {
  const mark = element("i", `swatch ${kind}`);
  mark.style.setProperty("--colour", colour);
  return mark;
}

const legendItem = (text, colour, kind) => element("li", "", swatch(colour, kind), text);

const chartAxis = (title, more = {}) => ({
  title: { text: asText(title), standoff: 6, font: { size: 12 } },
  fixedrange: true, gridcolor: RULE, zerolinecolor: "#AEB5BD", separatethousands: true, ...more,
});

const chartLayout = (node, more) => ({
  width: node.clientWidth, showlegend: false, dragmode: false,
  font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: MUTED },
  paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", ...more,
});

// A phone's address bar changes the height as the page scrolls, which needs no new drawing.
function onNewWidth(draw) {
  let width = window.innerWidth, timer;
  window.addEventListener("resize", () => {
    if (width === window.innerWidth) return;
    width = window.innerWidth;
    clearTimeout(timer);
    timer = setTimeout(draw, 120);
  });
}
