import { axis, COLOURS, line, logAxis, points } from "../charts.js";
import { banner, byId, element, table } from "../dom.js";
import { decibels, evenly, rounded } from "../numbers.js";
import { LAWS } from "./channel.js";

const OPTIONS = ["column", "unit", "missing", "filter_column", "filter_value", "sample_rate_hz", "local_mean_window"];
const SYMBOLS = { alpha: "α", m: "m", mu: "μ", k_factor_db: "K (dB)", mean_power_db: "mean (dB)" };
const EXAMPLE_RATE_HZ = 200;
let example, chosenFiles;

async function exampleLog(api) {
  const request = { branches: [{ model: "nakagami", m: 1.5, mean_power_db: -80 }], doppler_hz: 10, levels_db: [-80], seed: 4 };
  const { trace } = await api.ask("simulate", { ...request, duration_s: 100, sample_rate_hz: EXAMPLE_RATE_HZ, trace: true }, { quiet: true });
  const rows = trace.branches[0].envelope_db.map((level, index) => `${index / EXAMPLE_RATE_HZ},${Math.round(level)}\n`);
  return new File(["time_s,rssi\n", ...rows], "example.csv");
}

// Only suggestions: the server reads the file properly, and lists its columns when a name is wrong.
async function columnsOf(file) {
  const lines = (await file.slice(0, 65536).text()).replace(/[\0\ufffd"]/g, "").split(/[\r\n]+/).slice(0, 5);
  const rows = lines.map((text) => text.trim().split(/[\t;,]/.test(text) ? /\s*[\t;,]\s*/ : /\s+/));
  const cells = rows.find((row) => row.length >= rows[Math.max(rows.length - 2, 0)].length) ?? [];
  const isHeader = cells.every((cell) => !cell || Number.isNaN(Number(cell)));
  const names = cells.map((cell, index) => (isHeader && cell ? cell : String(index + 1)));
  const likely = cells.findIndex((cell) => (isHeader ? /rssi|rsrp|dbm|level|power/i.test(cell) : Number(cell) < -20));
  return { names, likely: names[likely] ?? names.at(-1) ?? "1" };
}

function linkAddress(answer) {
  const { mean_power_db, ...law } = answer.fits[0].fading;
  const state = { ...law, combiner: "none" };
  if (answer.shadowing_sigma_db !== null) state.shadowing_sigma_db = answer.shadowing_sigma_db;
  if (answer.doppler_hz !== null) Object.assign(state, { motion: "doppler", doppler_hz: answer.doppler_hz });
  const query = new URLSearchParams(byId("views").querySelector("[href^='#link']").hash.split("?")[1]);
  for (const [name, value] of Object.entries(state)) query.set(name, typeof value === "number" ? Number(value.toPrecision(4)) : value);
  return `#link?${query}`;
}

function summaryOf(file, answer) {
  const [best] = answer.fits;
  const facts = [`${file.name}: ${LAWS[best.fading.model]} fits best, on ${answer.rows_used} rows (${answer.rows_skipped} skipped).`];
  if (answer.doppler_hz !== null) facts.push(`Doppler ${rounded(answer.doppler_hz)} Hz.`);
  if (answer.shadowing_sigma_db !== null) facts.push(`Shadowing σ ${decibels(answer.shadowing_sigma_db)} dB.`);
  const carry = element("button", { type: "button", onclick: () => (location.hash = linkAddress(answer)) }, "Use in link budget");
  const rows = answer.fits.map(({ fading, intervals, aic, ks_distance }) => [
    LAWS[fading.model],
    intervals.map(({ parameter, low, high }) => `${SYMBOLS[parameter]} ${rounded(fading[parameter])} (${rounded(low)} to ${rounded(high)})`).join("; "),
    rounded(aic - best.aic),
    rounded(ks_distance, 2),
  ]);
  return [banner(facts.join(" "), "", carry), table("Fitted laws", ["Law", "Parameters (95 % interval)", "AIC over best", "KS distance"], rows, "wide")];
}

export default {
  title: "Fit",
  intro: "From a log of received levels to a fading law. The example is simulated: Nakagami m = 1.5 at 10 Hz, in whole dBm.",
  groups: {
    Log: [
      { name: "file", label: "Drop a log file here, or choose one", type: "file", wide: true, pointer: /^$/ },
      { name: "column", label: "Column", type: "text", value: "rssi" },
      { name: "unit", label: "Unit", value: "db", options: { db: "dB or dBm", power: "Linear power", envelope: "Linear envelope" } },
      { name: "filter_column", label: "Only where column", type: "text", optional: true, placeholder: "all rows" },
      { name: "filter_value", label: "Has the value", type: "text", optional: true },
      { name: "missing", label: "No reading is", type: "text", optional: true, placeholder: "such as 127" },
    ],
    Time: [
      { name: "sample_rate_hz", label: "Sample rate (Hz)", value: EXAMPLE_RATE_HZ, optional: true, placeholder: "unknown" },
      { name: "local_mean_window", label: "Local mean (samples)", optional: true, placeholder: "not removed" },
    ],
  },

  prepare(form, redraw) {
    const input = form.input("file");
    const list = element("datalist", { id: "columns" });
    input.after(list);
    for (const name of ["column", "filter_column"]) form.input(name).setAttribute("list", list.id);
    async function suggest() {
      const { names, likely } = await columnsOf(input.files[0]);
      list.replaceChildren(...names.map((value) => element("option", { value })));
      return names.includes(form.input("column").value) ? form.input("column").value : likely;
    }
    async function take() {
      if (!input.files.length) return;
      if (!chosenFiles && form.input("sample_rate_hz").value === String(EXAMPLE_RATE_HZ)) form.input("sample_rate_hz").value = "";
      chosenFiles = new DataTransfer();
      chosenFiles.items.add(input.files[0]);
      form.input("column").value = await suggest();
      redraw();
    }
    input.addEventListener("change", take);
    input.parentElement.addEventListener("dragover", (event) => event.preventDefault());
    input.parentElement.addEventListener("drop", (event) => {
      event.preventDefault();
      input.files = event.dataTransfer.files;
      take();
    });
    if (chosenFiles) {
      input.files = chosenFiles.files;
      suggest();
    }
  },

  async *draw(values, api) {
    const file = values.file ?? (example ??= await exampleLog(api));
    const answer = await api.upload("fit/csv", OPTIONS.filter((name) => name in values).map((name) => [name, values[name]]), file);
    const { levels_db: measured, outage } = answer.measured;
    const levels_db = evenly(measured[0] - 2, measured.at(-1) + 2, 101);
    const curves = await api.askAll("envelope", answer.fits.map(({ fading }) => ({ fading, levels_db })), { quiet: true });
    const data = points("Measured", measured, outage, "#000000");
    const traces = [data, ...answer.fits.map(({ fading }, rank) => line(LAWS[fading.model], levels_db, curves[rank].outage, COLOURS[rank], rank ? "dot" : "solid"))];
    const unit = "Share of samples below the level";
    yield {
      summary: summaryOf(file, answer),
      charts: [
        { title: "The tail", x: axis("Level (dB)"), y: logAxis(unit, [data]), traces },
        { title: "The bulk", x: axis("Level (dB)"), y: axis(unit, { range: [-0.02, 1.02] }), traces: structuredClone(traces) },
      ],
    };
  },
};
