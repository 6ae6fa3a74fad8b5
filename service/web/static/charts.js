// A chart is { title, x: axis, y: axis, traces, isTall? }, and a trace is Plotly's.
import { element } from "./dom.js";

// Okabe and Ito's colours, which stay apart for colour-blind readers.
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"];
export const GREY = "#666666"; // for one antenna, beside several

export const line = (name, x, y, color, dash = "solid") => ({ name, x, y, mode: "lines", line: { color, dash, width: 2 } });

export const spot = (name, x, y) => ({ name, x: [x], y: [y], mode: "markers", marker: { color: "#000000", size: 10 } });
export const targetLine = (xs, y) => line("Target", [xs[0], xs.at(-1)], [y, y], COLOURS[1], "dot");

export function points(name, x, y, color, errors) {
  const error_y = errors && { array: errors, color, thickness: 1, width: 0 };
  return { name, x, y, error_y, mode: "markers", marker: { color, size: 7, symbol: "circle-open" } };
}

export const axis = (text, more = {}) => ({ title: { text, standoff: 8 }, automargin: true, zeroline: false, gridcolor: "#e6ebf0", ...more });

// Zeros and far tails would squeeze the rest, so the range is capped to a number of decades.
export function logAxis(text, traces, { decades = 12, from = "top" } = {}) {
  const logs = traces.flatMap((trace) => trace.y).filter((value) => value > 0).map(Math.log10);
  let [low, high] = logs.length ? [Math.min(...logs), Math.max(...logs)] : [-1, 0];
  if (from === "top") low = Math.max(low, high - decades);
  else high = Math.min(high, low + decades);
  const margin = Math.max(0.03 * (high - low), 0.05);
  return axis(text, { type: "log", range: [low - margin, high + margin], ...logTicks(high - low) });
}

// Between whole decades Plotly would write bare digits, unless it is given a format.
function logTicks(decades) {
  if (decades > 2) return { exponentformat: "power", dtick: Math.ceil(decades / 8) };
  return { tickformat: ".4~g", ...(decades > 0.8 && { dtick: "D2" }) };
}

// Plotly lets the ticks of a log axis overlap, so they are thinned out here.
export function logXAxis(text, xs) {
  const [low, high, most] = [xs[0], xs.at(-1), innerWidth < 500 ? (xs.at(-1) < 1e4 ? 4 : 3) : 6];
  const first = Math.floor(Math.log10(low));
  const decades = Array.from({ length: Math.ceil(Math.log10(high)) - first + 1 }, (_, index) => first + index);
  const choices = [[1, 2, 5], [1, 3], [1]].map((digits) => decades.flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`))).filter((tick) => tick >= low && tick <= high));
  const ticks = choices.find(({ length }) => length <= most) ?? choices[2];
  return axis(text, { type: "log", tickformat: ",~r", tickvals: ticks.filter((_, index) => index % Math.ceil(ticks.length / most) === 0) });
}

const CONFIG = { displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };

export function drawCharts(root, charts) {
  while (root.children.length > charts.length) {
    Plotly.purge(root.lastChild.lastChild);
    root.lastChild.remove();
  }
  while (root.children.length < charts.length) {
    root.append(element("figure", {}, element("figcaption"), element("div", { className: "plot" })));
  }
  const drawn = charts.map((chart, index) => {
    const [caption, plot] = root.children[index].children;
    caption.textContent = chart.title;
    plot.classList.toggle("tall", Boolean(chart.isTall));
    const layout = {
      xaxis: chart.x,
      yaxis: chart.y,
      width: plot.clientWidth,
      height: plot.clientHeight,
      margin: { l: 60, r: 16, t: 10, b: 45 },
      font: { family: "system-ui, sans-serif", size: 12, color: "#1b2733" },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      showlegend: chart.traces.length > 1 || chart.traces.some((trace) => trace.showlegend),
    };
    return Plotly.react(plot, chart.traces, layout, CONFIG);
  });
  return Promise.all(drawn);
}

// Anew, since a legend that has lost a row would stay where it was, over the curves.
export function fitWidths(root) {
  for (const plot of root.querySelectorAll(".js-plotly-plot")) {
    if (plot.clientWidth && plot.layout.width !== plot.clientWidth) Plotly.newPlot(plot, plot.data, { ...plot.layout, width: plot.clientWidth }, CONFIG);
  }
}

// One row for each point drawn, after any rows of the view's own.
export function asCsv(charts, ownRows = []) {
  const rows = [["chart", "series", "x_quantity", "x", "y_quantity", "y", "z"], ...ownRows];
  for (const chart of charts) {
    for (const { name, x, y, z } of chart.traces) {
      const row = (...values) => [chart.title, name, chart.x.title.text, values[0], chart.y.quantity ?? chart.y.title.text, values[1], values[2]];
      rows.push(...(z ? y.flatMap((second, j) => x.map((first, i) => row(first, second, z[j][i]))) : x.map((first, i) => row(first, y[i]))));
    }
  }
  const cell = (value) => (typeof value === "string" ? `"${value.replaceAll('"', '""')}"` : (value ?? ""));
  return rows.map((row) => row.map(cell).join(",")).join("\r\n") + "\r\n";
}
