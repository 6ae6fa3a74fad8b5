import { addressOf } from "../addresses.js";
import { axis, COLOURS, GREY, line, logXAxis, spot, targetLine } from "../charts.js";
import { element, table } from "../dom.js";
import { availabilityText, decibels, distanceText, durationText, evenly, howOftenText, logEvenly, timeLostText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import * as channel from "../parts/channel.js";
import { inDb, inMetres, results } from "../parts/facts.js";
import { assuming } from "../parts/fading.js";
import { SCENARIOS, SUBURBAN } from "../parts/scenarios.js";

const POINTS = 61;
// Averaged over shadowing, an outage is of places as much as of time: a fixed terminal may lose nothing, or everything.
const isOfTime = (values) => !values.shadowing_sigma_db || "places" in values;

function verdictOf(values, answer, alone) {
  const spare = decibels(Math.abs(answer.margin_db - answer.required_margin_db));
  const sentences = [
    answer.meets_target ? `The link meets ${values.target} % with ${spare} dB to spare.` : `The link misses ${values.target} % by ${spare} dB.`,
    answer.max_distance_m !== null && `It reaches ${distanceText(answer.max_distance_m)}.`,
    alone && `The ${values.sites ? "sites" : "antennas"} save ${decibels(alone.required_margin_db - answer.required_margin_db)} dB.`,
  ];
  const assumptions = assuming(channel.channelWords(values), budget.lossText(values));
  return { text: sentences.filter(Boolean).join(" "), tone: answer.meets_target ? "good" : "bad", assumptions };
}

function tablesOf(values, answer, alone) {
  const where = "places" in values && values.shadowing_sigma_db ? `, at ${values.places} % of places` : "";
  const { card, rows } = results([
    [isOfTime(values) ? `Availability${where}` : "Availability, over time and places", answer.availability, "fraction", availabilityText(answer.outage)],
    ["Time lost", isOfTime(values) ? answer.outage : null, "fraction", timeLostText(answer.outage)],
    ["Outages", answer.outage < 0.5 ? answer.lcr_hz : null, "Hz", howOftenText(answer.lcr_hz)], // a link that never comes up seldom drops
    ["Average outage", answer.afd_s, "s", durationText(answer.afd_s)],
    inDb("Margin", answer.margin_db),
    inDb("Required margin", answer.required_margin_db),
    inDb("Required with one antenna", alone?.required_margin_db),
    inDb("Greatest path loss", answer.max_path_loss_db),
    inMetres("Greatest distance", answer.max_distance_m),
    inDb("EIRP", answer.eirp_dbm, "dBm"),
    inDb("Received power", answer.rx_power_dbm, "dBm"),
    inDb("Mean SNR", answer.snr_db),
  ]);
  const lines = answer.line_items.map((item) => [item.label, decibels(item.value_db), `${decibels(item.running_total)} ${item.unit}`]);
  const lineRows = answer.line_items.map((item) => ["Budget", item.label, "Change (dB)", item.value_db, `Total (${item.unit})`, item.running_total, null]);
  return { summary: [card, table("Budget", ["Item", "Change (dB)", "Total"], lines)], rows: [...rows, ...lineRows] };
}

// The other planning views, on this link. Long fades leave out shadowing and interference, so they are offered only without.
function furtherQuestions(values, answer, texts) {
  const ask = (view, label, more) => element("a", { href: addressOf(view, { ...texts, ...more }) }, label);
  const links = [
    values.loss !== "fixed" && !values.sites && ask("cell", "Cell area"),
    answer.snr_db !== null && ask("throughput", "Throughput", { mean_snr_db: answer.snr_db.toFixed(2) }),
    answer.doppler_hz && !values.sites && !values.interferers && !values.shadowing_sigma_db && ask("fades", "Long fades", { margin_db: answer.margin_db.toFixed(2) }),
  ].filter(Boolean);
  return links.length ? ["For this link:", ...links] : [];
}

// A fixed loss has no distance, so its curve is drawn against the loss itself.
async function reachChart(values, answer, api) {
  const isFixed = values.loss === "fixed";
  const here = isFixed ? values.loss_db : values.distance_m;
  const limit = (isFixed ? answer.max_path_loss_db : answer.max_distance_m) ?? here;
  const [low, high] = [Math.min(here, limit), Math.max(here, limit)];
  const xs = isFixed ? evenly(Math.max(low - 20, -1000), Math.min(high + 20, 1000), POINTS) : logEvenly(low / 4, Math.min(high * 4, 1e14), POINTS);
  const traces = [];
  for (const [each, colour] of [[values, COLOURS[0]], ...(channel.countOf(values) > 1 ? [[channel.withOneAntenna(values), GREY]] : [])]) {
    const requests = xs.map((x) => budget.linkOf({ ...each, target: undefined, [isFixed ? "loss_db" : "distance_m"]: x }));
    const answers = await api.askAll("link-budget", requests, { quiet: true });
    traces.push(line(channel.diversityName(each), xs, answers.map(({ outage }) => outage), colour));
  }
  const target = 1 - values.target / 100;
  traces.push(targetLine(xs, target), spot("This link", here, answer.outage));
  for (const trace of traces) Object.assign(trace, { text: trace.y.map(availabilityText), hovertemplate: "%{x:.4~r}: %{text}" });
  // Availability reads best in nines, which is the outage on a reversed log axis.
  const nines = Math.min(Math.max(Math.ceil(-Math.log10(target)) + 3, Math.ceil(-Math.log10(answer.outage + 1e-11))), 11);
  const tickvals = Array.from({ length: nines + 1 }, (_, count) => 10 ** -count);
  const scale = { type: "log", range: [0.1, -nines - 0.1], tickvals, ticktext: tickvals.map(availabilityText), quantity: "Outage (1 − availability)" };
  return {
    title: `Availability against ${isFixed ? "path loss" : "distance"}`,
    x: isFixed ? axis("Path loss (dB)") : logXAxis("Distance (m)", xs),
    y: axis("Availability", scale),
    traces,
  };
}

export default {
  title: "Link budget",
  question: "Does the link close, with how much to spare, and how far does it reach?",
  groups: {
    Link: [
      channel.frequencyField,
      { name: "distance_m", label: "Distance (m)", value: 4000, when: ({ loss }) => loss !== "fixed" },
      channel.targetField,
      { ...channel.placesField, when: ({ combiner }) => combiner !== "sites" },
    ],
    Antennas: channel.antennaFields(),
    Fading: [...channel.fadingFields(channel.shadowingField), channel.interferersField],
    "Path loss": budget.lossFields(),
    Radios: budget.radioFields,
  },
  presets: { practice: { ...SCENARIOS, "Suburban 900 MHz, one antenna": SUBURBAN } },

  async *draw(values, api, form) {
    const answer = await api.ask("link-budget", budget.linkOf(values));
    const alone = channel.countOf(values) > 1 ? await api.ask("link-budget", budget.linkOf(channel.withOneAntenna(values)), { quiet: true }) : null;
    yield { verdict: verdictOf(values, answer, alone) };
    const chart = await api.orWarn("The curve is not drawn", reachChart(values, answer, api));
    yield { ...tablesOf(values, answer, alone), actions: furtherQuestions(values, answer, form.texts()), charts: chart ? [chart] : [] };
  },
};
