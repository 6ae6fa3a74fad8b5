import { axis, COLOURS, GREY, line, logAxis, spot } from "../charts.js";
import { table } from "../dom.js";
import { decibels, durationText, evenly, rateText, rounded, shareText } from "../numbers.js";
import * as channel from "../parts/channel.js";
import { results } from "../parts/facts.js";
import { assuming } from "../parts/fading.js";
import { modesField, RATE, SNR } from "../parts/modes.js";
import { CQI_MODES, FACTORY, LINE_OF_SIGHT, LORA_MODES, NAMES, PLAIN } from "../parts/scenarios.js";
import { CODED_MODULATIONS, isOfdm } from "../parts/wideband.js";

const MODULATIONS = { bpsk: "BPSK", qpsk: "QPSK", qam16: "16-QAM", qam64: "64-QAM", qam256: "256-QAM" };
const REACH_DB = 20; // on each side of the mean SNR
const POINTS = 41;
const CURVES = [
  { field: "mean_rate_mbps", title: "Mean rate", unit: "Mean rate (Mbit/s)" },
  { field: "capacity_bps_hz", title: "Shannon capacity", unit: "Capacity (bit/s/Hz)" },
  { field: "bit_error_rate", title: "Uncoded bit error rate", unit: "Share of bits in error", isLog: true },
];

const codeOf = (text = "") => Object.keys(CODED_MODULATIONS).find((code) => [code, CODED_MODULATIONS[code].toLowerCase().replace("-", "")].includes(text.toLowerCase().replace(/[-\s]/g, "")));

function parseModulation(text) {
  if (!codeOf(text)) throw new RangeError(`must be one of ${Object.values(CODED_MODULATIONS).join(", ")}.`);
  return codeOf(text);
}

const CODING = [{ name: "modulation", label: "Modulation", parse: parseModulation }, { name: "code_rate", label: "Code rate" }];
const MODES = modesField({
  columns: [SNR, RATE, ...CODING.map((column) => ({ ...column, optional: true, when: isOfdm }))], sortBy: (mode) => mode.snr_db,
  olderCount: (entries) => (entries.length > 3 && codeOf(entries.at(-2)) ? 4 : 2), hint: "Each mode's least SNR, and its rate.",
});
// A link's shadowing may be that of its scenario or its building, and its band that of its noise. It hands over what it has found.
const own = (field) => (["shadowing_sigma_db", "band_mhz"].includes(field.name) ? { ...field, isOwn: true } : field);

const HANDSET = { frequency_mhz: 1800, spacing_wavelengths: 0.5, shadowing_sigma_db: "", mean_snr_db: 10, modes: CQI_MODES };

const requestOf = (values, mean_snr_db) => ({ ...channel.channelOf(values), mean_snr_db, modes: values.modes, modulation: values.modulation });

// The SNR at which a rising curve reaches a value; null beyond its ends.
function snrFor(value, snrs, curve) {
  const after = curve.findIndex((each) => each >= value);
  return after < 1 ? null : snrs[after] - ((curve[after] - value) / (curve[after] - curve[after - 1])) * (snrs[after] - snrs[after - 1]);
}

function verdictOf(values, answer, snrs, alone) {
  const field = values.modes ? "mean_rate_mbps" : "capacity_bps_hz";
  const [value] = answer[field];
  const what = values.modes ? `carries ${rateText(value)} on average` : `has a capacity of ${rounded(value)} bit/s/Hz`;
  const isAtTop = values.modes && value > 0.999 * Math.max(...values.modes.map(({ rate_mbps }) => rate_mbps)); // where more SNR buys nothing
  const needed = alone && !isAtTop ? snrFor(value, snrs, alone[field]) : null;
  return {
    text: `At a mean SNR of ${decibels(values.mean_snr_db)} dB the link ${what}.${needed === null ? "" : ` One antenna would need ${decibels(needed - values.mean_snr_db)} dB more.`}${values.modes ? "" : " Give your radio's modes for its rate."}`,
    assumptions: assuming(channel.channelWords(values), values.modes && "the best mode at every instant"),
  };
}

function tablesOf(values, answer) {
  const fact = (label, field, unit) => [label, answer[field]?.[0], unit, `${rounded(answer[field]?.[0] ?? null)} ${unit}`];
  const name = MODULATIONS[values.modulation];
  const { card, rows } = results([
    ["Mean rate", answer.mean_rate_mbps?.[0], "Mbit/s", values.modes && rateText(answer.mean_rate_mbps[0])],
    fact("Shannon capacity", "capacity_bps_hz", "bit/s/Hz"),
    fact(`Bit error rate, uncoded ${name}`, "bit_error_rate", ""),
    fact(`Symbol error rate, uncoded ${name}`, "symbol_error_rate", ""),
  ]);
  if (!values.modes) return { summary: [card], rows };
  const modes = answer.modes.map((mode, index) => [values.modes[index].name ?? `Mode ${index + 1}`, mode.availability[0], mode.share[0], mode.dwell_s?.[0] ?? null]);
  modes.unshift(["No link", null, 1 - answer.modes[0].availability[0], null]);
  const headings = ["Mode", "Available", "In use", "Average stay"];
  const shown = (row) => row.slice(0, answer.modes[0].dwell_s ? 4 : 3);
  const cells = modes.map(([label, available, share, stay]) => shown([label, available === null ? "" : shareText(available), shareText(share), durationText(stay)]));
  const modeRows = modes.flatMap(([label, ...numbers]) => numbers.map((value, index) => ["Modes", label, null, null, `${headings[index + 1]} (${index < 2 ? "fraction" : "s"})`, value, null]));
  return { summary: [card, Object.assign(table("Modes", shown(headings), cells), { id: "modes" })], rows: [...rows, ...modeRows] };
}

export default {
  title: "Throughput",
  question: "What rate does the link carry on average, and how long does each mode last?",
  followsLink: true,
  leavesOut: ["independent_attempts"],
  groups: {
    Link: [
      { name: "mean_snr_db", label: "Mean SNR (dB)", value: 15, range: [-60, 80], isOwn: true },
      { name: "modulation", label: "Error rate of", value: "qpsk", options: MODULATIONS, isOwn: true },
      MODES,
    ],
    Antennas: channel.antennaFields({ withAttempts: false }),
    Sites: channel.siteDiversityFields,
    Fading: [...channel.fadingFields([own(channel.shadowingField), channel.frequencyField]), channel.interferersField, { ...channel.placesField, folded: true }],
    Wideband: channel.bandFields.filter(({ name }) => !["coded_modulation", "code_rate", "wideband_snr_db"].includes(name)).map(own), // each mode has its own
  },
  presets: {
    plain: PLAIN,
    practice: {
      "LTE handset: 15 CQI modes": { ...HANDSET, speed_kmh: "", profile: "eva", band_mhz: 9 },
      "The same in a narrow band, at 30 km/h": { ...HANDSET, speed_kmh: 30 },
      "LoRa sensor: spreading factors": { frequency_mhz: 868, speed_kmh: "", combiner: "none", shadowing_sigma_db: 8, mean_snr_db: -5, modes: LORA_MODES },
      [NAMES.lineOfSight]: { ...LINE_OF_SIGHT, mean_snr_db: 22, modulation: "qam64", modes: "BPSK|4|6.5\nQPSK|9|19.5\n16-QAM|16|39\n64-QAM|24|65" },
      [NAMES.factory]: { ...FACTORY, mean_snr_db: 18, modulation: "qam16", modes: "QPSK|3|20\n16-QAM|10|45\n64-QAM|17|75\n256-QAM|24|100" },
    },
  },

  async *draw(values, api) {
    const cases = [values, ...(channel.hasDiversity(values) ? [channel.withOneAntenna(values)] : [])];
    const answer = await api.ask("throughput", requestOf(values, [values.mean_snr_db]));
    const snrs = evenly(values.mean_snr_db - REACH_DB, values.mean_snr_db + REACH_DB, POINTS);
    const sweeps = await api.askAll("throughput", cases.map((each) => requestOf(each, snrs)), { quiet: true });
    const charts = CURVES.filter(({ field }) => answer[field]).map(({ field, title, unit, isLog }) => {
      const traces = sweeps.map((sweep, index) => line(channel.diversityName(cases[index]), snrs, sweep[field], index ? GREY : COLOURS[0]));
      traces.push(spot("This link", values.mean_snr_db, answer[field][0]));
      return { title, x: axis("Mean SNR at one antenna (dB)"), y: isLog ? logAxis(unit, traces, { decades: 10 }) : axis(unit, { rangemode: "tozero", exponentformat: "none" }), traces };
    });
    yield { verdict: verdictOf(values, answer, snrs, sweeps[1]), ...tablesOf(values, answer), charts };
  },
};
