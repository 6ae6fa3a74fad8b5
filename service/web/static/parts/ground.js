// Points on the ground, in a chart with the same scale to the east and to the north. A point has latitude_deg and longitude_deg.
import { axis } from "../charts.js";

const MOST_NAMED = 20;
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // Plotly reads some tags

// Of a fit's corrections.
export const measuredPoints = ({ latitudes_deg, longitudes_deg }) => latitudes_deg.map((latitude_deg, index) => ({ latitude_deg, longitude_deg: longitudes_deg[index] }));

export function dots(name, points, marker, textOf) {
  const [x, y] = ["longitude_deg", "latitude_deg"].map((key) => points.map((point) => point[key]));
  return { name, x, y, text: textOf && points.map((point) => plain(textOf(point))), hoverinfo: textOf ? "text" : "skip", mode: "markers", marker };
}

export function siteMarkers(label, sites, symbol = "triangle-up") {
  const trace = dots(label, sites, { color: "#000000", symbol, size: 13 }, ({ name }) => name ?? "");
  return sites.length > MOST_NAMED || symbol.endsWith("open") ? trace : { ...trace, mode: "markers+text", textposition: "top center" };
}

export function groundChart(title, allTraces) {
  const traces = allTraces.filter(({ x }) => x.length);
  const scaleratio = 1 / Math.cos(((traces.at(-1)?.y[0] ?? 0) * Math.PI) / 180);
  return { title, x: axis("Longitude (°)"), y: axis("Latitude (°)", { scaleanchor: "x", scaleratio }), traces, isTall: true };
}
