import { Problem } from "../api.js";
import { axis, COLOURS, GREY, line } from "../charts.js";
import { table } from "../dom.js";
import { availabilityText, decibels, durationText, evenly, rateText, reachText, rounded, shareText, tenthsUp, YEAR } from "../numbers.js";
import * as budget from "../parts/budget.js";
import { targetField } from "../parts/channel.js";
import { acceptField } from "../parts/doubts.js";
import { asReach, inDb, inMetres, results } from "../parts/facts.js";
import { assuming, pick } from "../parts/fading.js";
import { modesField, RATE, SENSITIVITY } from "../parts/modes.js";
import { availabilityChart, budgetLines, budgetVerdict, marginFacts } from "../parts/verdicts.js";
import { assumedWords } from "../wording.js";
import { climateFields, climateOf, climateWords } from "./fixed/climate.js";
import { elevationsOf, profileChart, profileFields } from "./fixed/profile.js";

const POINTS = 40;
const LONGEST_KM = 200;
const hasSecondDish = ({ diversity_spacing_m }) => Boolean(diversity_spacing_m);
// Those of a dish link, by the names of the fields that it shares with a mobile one.
const RADIO = { tx_power_dbm: 18, tx_gain_dbi: 38, tx_loss_db: 0, rx_gain_dbi: 38, sensitivity_dbm: -72, bandwidth_hz: "28 MHz", noise_figure_db: 5, required_snr_db: 22 };
const RECEIVERS = { given: "Given", noise: "From noise", modes: "Slowest mode" };
const RIDGE = ["0 412", "2 405", "4.5 431", "6 468", "7 455", "9 420", "12 436"].join("\n");
// The worked hop of the manual, in docs/examples. A test holds it to that.
const HOP = {
  frequency_ghz: 11, distance_km: 40, tx_power_dbm: 24, tx_gain_dbi: 40, tx_loss_db: 1, rx_gain_dbi: 40, rx_loss_db: 1, sensitivity_dbm: -70,
  dispersive_fade_margin_db: 48, rain_rate_mm_h: 28, method: "p530_17", dn1: -420, latitude_deg: 44, tx_altitude_m: 150, rx_altitude_m: 190,
};

const requestOf = (values) => ({
  frequency_mhz: values.frequency_ghz * 1000,
  distance_m: values.distance_km * 1000,
  ...budget.radiosOf(values),
  ...climateOf(values),
  ...pick(values, ["polarization", "diversity_spacing_m", "diversity_imbalance_db", "dispersive_fade_margin_db", "tx_height_m", "rx_height_m", "clutter_height_m", "modes"]),
  terrain_elevations_m: elevationsOf(values),
});

function verdictOf(values, answer) {
  const { text, tone } = budgetVerdict(values, answer);
  const cause = answer.rain_outage > answer.multipath_outage ? "rain" : "multipath";
  const down = answer.downtime_s_per_year >= 1 && answer.margin_db > 0 && `It is down ${durationText(answer.downtime_s_per_year, 2)} a year, mostly for ${cause}.`;
  const reach = answer.max_distance_m && answer.verdict !== "check" && `It reaches ${reachText(answer.max_distance_m, 1000 * values.distance_km)}.`;
  const dishes = hasSecondDish(values) && `a second dish ${values.diversity_spacing_m} m from the first`;
  const masts = answer.extra_mast_height_m > 0 && `To clear the ground, both masts must be ${tenthsUp(answer.extra_mast_height_m)} m higher.`;
  const slowest = values.receiver === "modes" && "the slowest mode";
  return { text: [text, down, reach, masts].filter(Boolean).join(" "), tone, assumptions: assuming(slowest, `${values.polarization} polarization`, climateWords(values), dishes, "one direction", assumedWords(answer.assumed)) };
}

function tablesOf(values, answer) {
  const lost = (label, outage) => [label, outage, "fraction", outage === null ? "" : outage ? `${durationText(outage * YEAR, 2)} a year` : "not counted"];
  const worstMonth = answer.multipath_outage_worst_month;
  const { card, rows } = results([
    ["Availability, of the year", answer.availability, "fraction", availabilityText(answer.outage, values.target)],
    lost("Lost to rain", answer.rain_outage),
    lost("Lost to multipath", answer.multipath_outage),
    ["Multipath in the worst month", worstMonth || null, "fraction", `${rounded(100 * worstMonth)} %`],
    ["Second dish divides that by", hasSecondDish(values) ? answer.diversity_improvement : null, "factor", rounded(answer.diversity_improvement)],
    ["Mean rate", answer.mean_rate_mbps, "Mbit/s", rateText(answer.mean_rate_mbps)],
    ...marginFacts(answer),
    asReach("Greatest distance", answer.max_distance_m, 1000 * values.distance_km),
    inDb("EIRP", answer.eirp_dbm, "dBm", values.max_eirp_dbm),
    inDb("Received power", answer.rx_power_dbm, "dBm"),
    inDb("Diffraction loss", answer.diffraction_loss_db || null),
    inMetres("Fresnel radius at mid-path", answer.fresnel_radius_m),
    ["Clearance, of that radius", answer.fresnel_clearance, "fraction", `${rounded(100 * answer.fresnel_clearance)} %`],
    inMetres("Both masts need more, for 60 %", tenthsUp(answer.extra_mast_height_m) || null),
  ]);
  const lines = budgetLines(answer);
  const modes = (answer.modes ?? []).map((mode, index) => ({ ...mode, name: mode.name ?? `Mode ${index + 1}`, rate: rateText(values.modes[index].rate_mbps) }));
  const cells = modes.map(({ name, rate, margin_db, availability }) => [name, rate, `${decibels(margin_db)} dB`, shareText(availability)]);
  return {
    summary: [card, lines.card, ...(modes.length ? [table("Modes", ["Mode", "Rate", "Margin", "Available"], cells, { wide: true })] : [])],
    rows: [...rows, ...lines.rows, ...modes.map(({ name, margin_db, availability }) => ["Modes", name, "Margin (dB)", margin_db, "Available (fraction)", availability, null])],
  };
}

async function reachChart(values, answer, api) {
  const furthest = Math.min(1.5 * Math.max(values.distance_km, (answer.max_distance_m ?? 0) / 1000), values.method ? LONGEST_KM : 4.999);
  const xs = evenly(furthest / POINTS, furthest, POINTS);
  const sweep = (own) => api.askAll("fixed-link", xs.map((distance_km) => requestOf({ ...values, ...own, distance_km, target: undefined })), { quiet: true });
  const curve = (name, answers, field, ...look) => line(name, xs, answers.map((each) => each[field]), ...look);
  const answers = await sweep({});
  const curves = [curve("In all", answers, "outage", COLOURS[0])];
  if (answer.rain_outage && answer.multipath_outage) {
    curves.push(curve("Rain alone", answers, "rain_outage", COLOURS[2], "dash"), curve("Multipath alone", answers, "multipath_outage", COLOURS[3], "dash"));
  }
  if (hasSecondDish(values)) curves.push(curve("With one dish", await sweep({ diversity_spacing_m: undefined, diversity_imbalance_db: undefined }), "outage", GREY));
  return availabilityChart({ title: "Availability against distance", x: axis("Distance (km)"), curves, here: values.distance_km, outage: answer.outage, target: values.target });
}

export default {
  title: "Fixed link",
  question: "Does a hop between dishes hold its availability, through rain and multipath?",
  groups: {
    Hop: [
      { name: "frequency_ghz", label: "Frequency (GHz)", sentAs: "frequency_mhz", scale: 1000, value: 18 },
      { name: "distance_km", label: "Distance (km)", sentAs: "distance_m", scale: 1000, value: 10 },
      { ...targetField, value: 99.99, optional: true, placeholder: "none" },
      { name: "polarization", label: "Polarization", value: "vertical", options: { vertical: "Vertical", horizontal: "Horizontal", circular: "Circular" } },
      ...budget.ruleFields,
      acceptField,
    ],
    Ground: [
      { name: "tx_height_m", label: "Tx over ground (m)", optional: true, placeholder: "not known" },
      { name: "rx_height_m", label: "Rx over ground (m)", optional: true, placeholder: "not known" },
      ...profileFields,
    ],
    "Climate: look up your own": climateFields,
    Radios: [
      ...budget.radioFields.map((field) => ({ ...field, value: RADIO[field.name] ?? field.value, ...(field.name === "receiver" && { options: RECEIVERS }) })),
      { name: "dispersive_fade_margin_db", label: "Dispersive margin (dB)", optional: true, placeholder: "not known" },
      { name: "diversity_spacing_m", label: "Second dish at (m)", optional: true, placeholder: "none" },
      { name: "diversity_imbalance_db", label: "It is weaker by (dB)", value: 0, when: hasSecondDish },
      modesField({
        columns: [SENSITIVITY, { name: "tx_power_dbm", label: "Tx power (dBm)", optional: true }, RATE], olderCount: () => 3, sortBy: (mode) => mode.rate_mbps,
        label: "Adaptive modes", folded: true, hint: "For the slowest mode to give the verdict, choose it under “Sensitivity is”.",
      }),
    ],
  },
  presets: {
    plain: {},
    practice: {
      "11 GHz over 40 km": HOP,
      "The same with a second dish": { ...HOP, diversity_spacing_m: 10 },
      "18 GHz over a ridge": { distance_km: 12, tx_power_dbm: 24, tx_height_m: 45, rx_height_m: 55, terrain: RIDGE, clutter_height_m: 5 },
      "80 GHz, adaptive modes": {
        frequency_ghz: 80, distance_km: 2, tx_power_dbm: 15, tx_gain_dbi: 50, rx_gain_dbi: 50, receiver: "modes", method: "",
        modes: "QPSK|-70|15|750\n16-QAM|-63|13|1500\n64-QAM|-57|12|2250\n256-QAM|-50|10|3000",
      },
    },
  },

  async *draw(values, api) {
    if (values.receiver === "modes" && !values.modes) throw Problem.at("/modes", "Give the adaptive modes, or another choice under “Sensitivity is”.");
    const request = requestOf(values);
    const answer = await api.ask("fixed-link", request);
    yield { verdict: verdictOf(values, answer) };
    const reach = !values.terrain && (await api.orWarn("The curve is not drawn", reachChart(values, answer, api))); // a profile has one length
    const { summary, rows } = tablesOf(values, answer);
    yield { [values.terrain ? "details" : "summary"]: summary, rows, charts: [profileChart(values, request.terrain_elevations_m, answer), reach].filter(Boolean) };
  },
};
