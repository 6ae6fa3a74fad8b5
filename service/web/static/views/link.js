import { axis, COLOURS, line, points } from "../charts.js";
import { banner, table } from "../dom.js";
import { availabilityText, decibels, distanceText, evenly, rounded } from "../numbers.js";
import * as channel from "./channel.js";

const LOSS_MODELS = {
  free_space: "Free space", log_distance: "Log-distance", two_ray: "Two-ray", hata: "Okumura-Hata",
  cost231: "COST-231", tr38901: "3GPP TR 38.901", fixed: "Fixed, from another tool",
};
const LOSS_FIELDS = ["loss_db", "exponent", "reference_distance_m", "environment", "large_city", "scenario", "los", "base_height_m", "terminal_height_m"];
const PLAIN_FIELDS = [
  "frequency_mhz", "distance_m", "tx_power_dbm", "tx_gain_dbi", "tx_loss_db", "rx_gain_dbi", "rx_loss_db", "other_losses_db",
  "sensitivity_dbm", "bandwidth_hz", "noise_figure_db", "required_snr_db", "speed_kmh", "doppler_hz", "shadowing_sigma_db",
];

const lossIs = (...models) => ({ loss }) => models.includes(loss);
const hasHeights = lossIs("two_ray", "hata", "cost231", "tr38901");
const fromNoise = ({ receiver }) => receiver === "noise";
const isDiverse = ({ combiner }) => combiner !== "none";
const pick = (values, names) => Object.fromEntries(names.map((name) => [name, values[name]]));
const fraction = (percent) => (percent === undefined ? undefined : Number((percent / 100).toPrecision(15)));
const PERCENT_ADVICE = "Enter a percentage above 0 and below 100.";

function requestOf(values) {
  const fading = pick(values, ["model", "alpha", "m", "mu", "k_factor_db"]);
  const second = isDiverse(values) && {
    branches: [fading, { ...fading, mean_power_db: -values.imbalance_db }],
    separation: channel.spaced(values.spacing_wavelengths, values.axis_angle_deg),
    combiner: values.combiner,
  };
  return {
    ...pick(values, PLAIN_FIELDS),
    path_loss: { model: values.loss, ...pick(values, LOSS_FIELDS) },
    branches: [fading],
    ...second,
    target_availability: fraction(values.target),
    location_probability: fraction(values.places),
  };
}

function summaryOf(values, answer) {
  const spare = decibels(Math.abs(answer.margin_db - answer.required_margin_db));
  const verdict = answer.meets_target ? `The link meets ${values.target} % with ${spare} dB to spare.` : `The link misses ${values.target} % by ${spare} dB.`;
  const lines = answer.line_items.map((item) => [item.label, decibels(item.value_db), `${decibels(item.running_total)} ${item.unit}`]);
  const facts = [
    ["Availability", availabilityText(answer.outage)],
    ["Margin", `${decibels(answer.margin_db)} dB`],
    ["Required margin", `${decibels(answer.required_margin_db)} dB`],
    ["Greatest path loss", `${decibels(answer.max_path_loss_db)} dB`],
    ["Greatest distance", answer.max_distance_m === null ? "–" : distanceText(answer.max_distance_m)],
    ["Outages per second", rounded(answer.lcr_hz)],
    ["Average outage", answer.afd_s === null ? "–" : `${rounded(1000 * answer.afd_s)} ms`],
    ["EIRP", `${decibels(answer.eirp_dbm)} dBm`],
    ["Received power", `${decibels(answer.rx_power_dbm)} dBm`],
  ];
  return [banner(verdict, answer.meets_target ? "good" : "bad"), table("Budget", ["Item", "Change (dB)", "Total"], lines), table("Result", ["Quantity", "Value"], facts)];
}

// A fixed loss has no distance, so its curve is drawn against the loss itself.
async function reachChart(values, request, answer, api) {
  const isFixed = values.loss === "fixed";
  const here = isFixed ? values.loss_db : values.distance_m;
  const limit = (isFixed ? answer.max_path_loss_db : answer.max_distance_m) ?? here;
  const [low, high] = [Math.min(here, limit), Math.max(here, limit)];
  const xs = isFixed ? evenly(Math.max(low - 20, -1000), Math.min(high + 20, 1000), 61) : evenly(Math.log10(low / 4), Math.min(Math.log10(high * 4), 14), 61).map((log) => 10 ** log);
  const at = (base) => xs.map((x) => ({ ...base, target_availability: undefined, ...(isFixed ? { path_loss: { model: "fixed", loss_db: x } } : { distance_m: x }) }));
  const curves = [[channel.COMBINERS[values.combiner], request, COLOURS[0]]];
  if (isDiverse(values)) curves.push([channel.COMBINERS.none, { ...request, combiner: "none" }, "#666666"]);
  const traces = [];
  for (const [name, base, colour] of curves) {
    traces.push(line(name, xs, (await api.askAll("link-budget", at(base), { quiet: true })).map((each) => each.outage), colour));
  }
  const target = 1 - request.target_availability;
  traces.push(line("Target", [xs[0], xs.at(-1)], [target, target], COLOURS[1], "dot"));
  traces.push({ ...points("This link", [here], [answer.outage]), marker: { color: "#000000", size: 10 } });
  for (const trace of traces) Object.assign(trace, { text: trace.y.map(availabilityText), hovertemplate: "%{x:.4~r}: %{text}" });
  // Availability reads best in nines, which is the outage on a reversed log axis.
  const nines = Math.min(Math.max(Math.ceil(-Math.log10(target)) + 3, Math.ceil(-Math.log10(answer.outage + 1e-11))), 11);
  const tickvals = Array.from({ length: nines + 1 }, (_, count) => 10 ** -count);
  const scale = { type: "log", range: [0.1, -nines - 0.1], tickvals, ticktext: tickvals.map(availabilityText), quantity: "Outage (1 − availability)" };
  return {
    title: `Availability against ${isFixed ? "path loss" : "distance"}`,
    x: isFixed ? axis("Path loss (dB)") : axis("Distance (m)", { type: "log", dtick: high / low > 300 ? 1 : "D2", tickformat: ",~r" }),
    y: axis("Availability", scale),
    traces,
  };
}

export default {
  title: "Link budget",
  intro: "Does the link close, with how much to spare, and how far does it reach?",
  groups: {
    Link: [
      { name: "frequency_mhz", label: "Frequency (MHz)", value: 900 },
      { name: "distance_m", label: "Distance (m)", value: 4000, when: ({ loss }) => loss !== "fixed" },
      { name: "target", label: "Target availability (%)", value: 99.9, pointer: /target_availability/, advice: PERCENT_ADVICE },
      { name: "places", label: "At share of places (%)", optional: true, placeholder: "averaged", pointer: /location_probability/, advice: PERCENT_ADVICE },
    ],
    "Path loss": [
      { name: "loss", label: "Model", value: "hata", options: LOSS_MODELS, wide: true, pointer: /^\/path_loss$/ },
      { name: "loss_db", label: "Loss (dB)", value: 135, when: lossIs("fixed") },
      { name: "exponent", label: "Exponent", value: 3.2, when: lossIs("log_distance") },
      { name: "reference_distance_m", label: "Reference (m)", value: 1, when: lossIs("log_distance") },
      { name: "environment", label: "Environment", value: "suburban", options: { urban: "Urban", suburban: "Suburban", open: "Open" }, when: lossIs("hata") },
      { name: "scenario", label: "Scenario", value: "rma", options: { rma: "Rural macro", uma: "Urban macro", umi: "Urban micro", inh: "Indoor" }, when: lossIs("tr38901") },
      { name: "base_height_m", label: "Base height (m)", value: 30, when: hasHeights },
      { name: "terminal_height_m", label: "Terminal height (m)", value: 1.5, when: hasHeights },
      { name: "shadowing_sigma_db", label: "Shadowing σ (dB)", value: 6, optional: true },
      { name: "other_losses_db", label: "Other losses (dB)", value: 0, optional: true },
      { name: "large_city", label: "Large city", type: "checkbox", value: false, when: lossIs("hata", "cost231") },
      { name: "los", label: "Line of sight", type: "checkbox", value: false, when: lossIs("tr38901") },
    ],
    Radios: [
      { name: "tx_power_dbm", label: "Tx power (dBm)", value: 43 },
      { name: "tx_gain_dbi", label: "Tx gain (dBi)", value: 15, optional: true },
      { name: "tx_loss_db", label: "Tx loss (dB)", value: 2, optional: true },
      { name: "rx_gain_dbi", label: "Rx gain (dBi)", value: 0, optional: true },
      { name: "rx_loss_db", label: "Rx loss (dB)", value: 0, optional: true },
      { name: "receiver", label: "Sensitivity", value: "given", options: { given: "Given", noise: "From noise" } },
      { name: "sensitivity_dbm", label: "Sensitivity (dBm)", value: -104, when: (texts) => !fromNoise(texts) },
      { name: "bandwidth_hz", label: "Bandwidth (Hz)", value: 200000, when: fromNoise },
      { name: "noise_figure_db", label: "Noise figure (dB)", value: 8, when: fromNoise },
      { name: "required_snr_db", label: "Required SNR (dB)", value: 9, when: fromNoise },
    ],
    Fading: [
      { name: "model", label: "Law", value: "rayleigh", options: channel.LAWS },
      { name: "alpha", label: "α", value: 2.5, when: channel.hasAlpha },
      ...channel.muFields,
      { name: "k_factor_db", label: "K factor (dB)", value: 6, when: ({ model }) => model === "rice" },
      { name: "motion", label: "Motion", value: "speed", options: { speed: "Speed", doppler: "Doppler" } },
      { name: "speed_kmh", label: "Speed (km/h)", value: 50, optional: true, when: ({ motion }) => motion === "speed" },
      { ...channel.dopplerField, optional: true, when: ({ motion }) => motion === "doppler" },
    ],
    "Second antenna": [
      { name: "combiner", label: "Combiner", value: "mrc", options: channel.COMBINERS },
      { name: "imbalance_db", label: "Weaker by (dB)", value: 0, when: isDiverse, pointer: /mean_power_db/ },
      { ...channel.spacingField, when: isDiverse },
      { ...channel.angleField, when: isDiverse },
    ],
  },

  async *draw(values, api) {
    const request = requestOf(values);
    const answer = await api.ask("link-budget", request);
    const rows = answer.line_items.map((item) => ["Budget", item.label, "Change (dB)", item.value_db, `Total (${item.unit})`, item.running_total, null]);
    const chart = await reachChart(values, request, answer, api).catch((error) => {
      if (error.status !== 422) throw error;
      api.warnings.add("The curve is not drawn: it would leave the range of the path-loss model.");
    });
    yield { summary: summaryOf(values, answer), charts: chart ? [chart] : [], rows };
  },
};
