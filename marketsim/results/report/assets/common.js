// Helpers shared by every script: text, colours and the base layout of a chart.

const INK = "#1B1F24", MUTED = "#59616B", RULE = "#E4E7EB", ALARM = "#A50F15";

const find = (selector, root = document) => root.querySelector(selector);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isNarrow = () => window.innerWidth < 640;
const multiples = (first, end, size) =>
  Array.from({ length: Math.max(Math.ceil(end / size) - Math.ceil(first / size), 0) },
    (_, k) => (Math.ceil(first / size) + k) * size);

// Names from a scenario reach the page only as text nodes or through `asText`, never as HTML.
function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// Escapes a name, because Plotly interprets HTML tags and entities in any text.
const asText = (name) => name.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);

const FONT = getComputedStyle(document.body).fontFamily, ruler = document.createElement("canvas").getContext("2d");

function widthOf(text, size) {
  ruler.font = `${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

// Shortens a name in the middle, because the names of a station's units differ at the end.
function shortened(name, pixels, size) {
  const letters = [...name];
  let text = name;
  for (let kept = Math.min(letters.length - 1, 40); kept > 1 && widthOf(text, size) > pixels; kept--) {
    text = `${letters.slice(0, Math.ceil(kept / 2)).join("")}…${letters.slice(-Math.floor(kept / 2)).join("")}`;
  }
  return text;
}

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

const margins = () => ({ l: isNarrow() ? 54 : 76, r: isNarrow() ? 16 : 22, t: 18, b: 36, autoexpand: false });

const chartAxis = (title, more = {}) => ({
  title: { text: asText(title), standoff: 6, font: { size: 12 } },
  fixedrange: true, gridcolor: RULE, zerolinecolor: "#AEB5BD", separatethousands: true, ...more,
});

const chartLayout = (node, more) => ({
  width: node.clientWidth, showlegend: false, dragmode: false,
  font: { family: FONT, size: 11, color: MUTED },
  paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", ...more,
});

// Redraws only when the width changes: a phone's address bar changes the height while scrolling.
function onNewWidth(draw) {
  let width = window.innerWidth, timer;
  window.addEventListener("resize", () => {
    if (width === window.innerWidth) return;
    width = window.innerWidth;
    clearTimeout(timer);
    timer = setTimeout(draw, 120);
  });
}
