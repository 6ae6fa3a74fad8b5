// How well a log with positions predicts ground that was held out, and where it was measured.
import { COLOURS, GREY } from "../../charts.js";
import { decibels } from "../../numbers.js";
import { asShare, inDb, results } from "../../parts/facts.js";
import { dots, groundChart, measuredPoints, siteMarkers } from "../../parts/ground.js";

export function validationTable(validation) {
  return results([
    inDb("Rms error", validation.rms_db),
    inDb("Rms error without the corrections", validation.rms_without_corrections_db),
    inDb("Bias: predicted less measured", validation.bias_db),
    asShare("Packets predicted lost", validation.predicted_loss),
    asShare("Packets lost", validation.measured_loss),
  ], `Held-out error, on blocks of ${validation.block_m} m`);
}

// A place that several masts heard shows the one that it says most about.
export function measuredChart(corrections) {
  const { masts } = corrections;
  const cells = measuredPoints(corrections).map((point) => ({ ...point, explained: 0, gain_db: 0 }));
  for (const { cells: numbers = [], gains_db, explained } of masts) {
    numbers.forEach((number, index) => explained[index] > cells[number - 1].explained && Object.assign(cells[number - 1], { explained: explained[index], gain_db: gains_db[index] }));
  }
  const widest_db = Math.max(...cells.map(({ gain_db }) => Math.abs(gain_db)));
  const scale = { cmin: -widest_db, cmax: widest_db, colorscale: [[0, COLOURS[1]], [0.5, "#cfcfcf"], [1, COLOURS[0]]], colorbar: { title: { text: "dB" }, thickness: 10 } };
  const marker = { size: 6, ...(widest_db ? { ...scale, color: cells.map(({ gain_db }) => gain_db) } : { color: GREY }) };
  const sites = masts.map((mast) => ({ ...mast, name: mast.sites?.join(", ") ?? "" }));
  const title = widest_db ? "Where it was measured, and the level over the plain model's" : "Where it was measured";
  return groundChart(title, [dots("Measured", cells, marker, ({ gain_db }) => `${decibels(gain_db)} dB`), siteMarkers("Site", sites)]);
}
