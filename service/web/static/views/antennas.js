import { linkTo } from "../addresses.js";
import { partsOf, Problem } from "../api.js";
import { axis, COLOURS, line } from "../charts.js";
import { table } from "../dom.js";
import { onlyWhen } from "../form.js";
import { decibels, evenly, fraction, listText, rounded, shareText } from "../numbers.js";
import { percentField } from "../parts/channel.js";
import { assuming, COMBINERS, pick } from "../parts/fading.js";
import { askForFile, exampleLink, fileFields, takingFiles } from "../parts/files.js";
import { assumedWords } from "../wording.js";

const NEAR = 0.02; // as in a request for one frequency
const areFarFields = ({ file_name }) => file_name.includes(", ");
const CHOICES = { "sc,mrc": "SC and MRC", "sc,egc,mrc": "SC, EGC and MRC", mrc: "MRC alone, which is quickest" };
const OF_FAR_FIELDS = [
  { name: "xpr_db", label: "Vertical over horizontal power (dB)", value: 0, wide: true },
  { name: "elevation_spread_deg", label: "Spread in elevation (°)", optional: true, placeholder: "all directions" },
  { name: "mean_elevation_deg", label: "Mean elevation (°)", value: 0 },
];

// Invented: two dipoles that resonate at 2,440 MHz, about a sixth of a wavelength apart, as impedances over 50 Ω.
function exampleFile() {
  const rows = evenly(2200, 2700, 51).map((mhz) => {
    const [own, mutual] = [`1.46 ${(13 * (mhz / 2440 - 1)).toFixed(4)}`, `${(1.16 - 0.6 * (mhz / 2440 - 1)).toFixed(4)} -0.22`];
    return `${mhz} ${own} ${mutual} ${mutual} ${own}\n`;
  });
  return new File(["# MHz Z RI R 50\n", ...rows], "example.s2p");
}

const pairsOf = ({ ecc }) => ecc.flatMap((row, first) => row.slice(0, first).map((_, second) => [second, first]));
const pairName = ([first, second]) => `Ports ${first + 1} and ${second + 1}`;
const worstEcc = (point, field = "ecc") => Math.max(...pairsOf(point).map(([first, second]) => point[field][first][second]));
const gainsOf = (point) => point.effective_gain_db ?? point.apparent_gain_db;

// Unless the user names one, it is the frequency at which the antennas do best.
function pointAt(points, frequency_mhz) {
  const miss = (point) => (frequency_mhz === undefined ? -gainsOf(point).at(-1) : Math.abs(point.frequency_mhz - frequency_mhz));
  const found = points.reduce((best, point) => (miss(point) < miss(best) ? point : best));
  if (found.frequency_mhz === null || !(miss(found) > NEAR * frequency_mhz)) return found;
  throw Problem.at("/frequency_mhz", `The antennas are not known within ${100 * NEAR} % of this frequency. The nearest of theirs is ${rounded(found.frequency_mhz, 6)} MHz.`);
}

function verdictOf(values, point, names, answer) {
  const where = point.frequency_mhz === null ? "The" : `At ${rounded(point.frequency_mhz, 6)} MHz the`;
  const gains = listText(gainsOf(point).map((db, index) => `${decibels(db)} dB with ${names[index]}`));
  const over = point.effective_gain_db ? "one ideal antenna" : "the strongest port, with the loss to coupling left out";
  const chosen = answer.frequencies.length > 1 && ("frequency_mhz" in values ? "the file's nearest frequency" : "the frequency with the most gain");
  return {
    text: `${where} ${point.ecc.length > 2 ? "highest " : ""}ECC is ${rounded(worstEcc(point), 2)}. At ${values.availability} %, the antennas save ${gains} over ${over}.`,
    assumptions: assuming(values.file ? `the antennas of ${values.file_name}` : "an invented pair of dipoles", chosen, assumedWords(answer.assumed.filter((words) => !words.includes("LCR")))),
  };
}

function tablesOf(point, names) {
  const pairs = pairsOf(point).map(([first, second]) => [pairName([first, second]), ...[point.ecc, point.ecc_upper].filter(Boolean).map((matrix) => rounded(matrix[first][second], 2))]);
  const gains = names.map((name, index) => [name, ...[point.effective_gain_db, point.apparent_gain_db].map((each) => (each ? `${decibels(each[index])} dB` : "–"))]);
  return [
    table("Diversity gain", ["Combiner", "Over an ideal antenna", "Over the strongest port"], gains),
    table("Ports", ["Port", "Total efficiency", "Mean effective gain"], point.meg_db.map((db, port) => [String(port + 1), shareText(point.total_efficiency[port]), `${decibels(db)} dB`])),
    table("Envelope correlation", ["Pair", "ECC", ...(point.ecc_upper ? ["At most, with the losses"] : [])], pairs),
  ];
}

function chartsOf(points, names) {
  const [xs, [first]] = [points.map(({ frequency_mhz }) => frequency_mhz), points];
  const chart = (title, y, curves) => ({
    title, x: axis("Frequency (MHz)", { tickformat: "~r" }), y,
    traces: curves.map(([name, valueAt], index) => ({ ...line(name, xs, points.map(valueAt), COLOURS[index % COLOURS.length]), showlegend: true, ...(xs.length < 10 && { mode: "lines+markers" }) })),
  });
  const pairs = pairsOf(first).length > 6 ? [["The highest of all pairs", (point) => worstEcc(point)]] : pairsOf(first).map((pair) => [pairName(pair), ({ ecc }) => ecc[pair[0]][pair[1]]]);
  const isEffective = points.every(({ effective_gain_db }) => effective_gain_db);
  const gains = names.map((name, index) => [name, (point) => (isEffective ? point.effective_gain_db : point.apparent_gain_db)[index]]);
  return [
    chart("Envelope correlation (ECC)", axis("ECC", { rangemode: "tozero" }), [...pairs, ...(first.ecc_upper ? [["At most, with the losses", (point) => worstEcc(point, "ecc_upper")]] : [])]),
    chart(`Diversity gain over ${isEffective ? "an ideal antenna" : "the strongest port"}`, axis("Gain (dB)"), gains),
    chart("Total efficiency", axis("Efficiency (%)", { rangemode: "tozero" }), first.meg_db.map((_, port) => [`Port ${port + 1}`, (point) => 100 * point.total_efficiency[port]])),
  ];
}

// The link's form holds one correlation, so it takes two ports. Their gain goes with them, and the motion does not: see docs/antennas.md.
function linkOn({ ecc, meg_db, rx_gain_dbi, frequency_mhz, effective_gain_db }) {
  if (ecc.length > 2 || !effective_gain_db) return [];
  const antennas = { combiner: "mrc", antennas: 2, related: "power_correlation", coefficient: ecc[0][1].toFixed(4), imbalance_db: (meg_db[0] - meg_db[1]).toFixed(2) };
  const texts = { ...antennas, rx_gain_dbi: rx_gain_dbi.toFixed(2), model: "rayleigh", motion: "speed", speed_kmh: "", ...(frequency_mhz && { frequency_mhz }) };
  return [linkTo("link", texts, "Use as the link's receiving antennas")];
}

export default {
  title: "Real antennas",
  question: "What do your own antennas save, with their coupling and losses, across the band?",
  groups: {
    Antennas: [
      ...fileFields("Drop a Touchstone file here, or a far field for each port", { type: "files" }),
      { name: "efficiencies", label: "Radiation efficiency of each port (%)", sentAs: "radiation_efficiencies", scale: 0.01, type: "list", optional: true, placeholder: "lossless; or such as 80 75", wide: true, when: (texts) => !areFarFields(texts) },
    ],
    Question: [
      { name: "frequency_mhz", label: "Frequency (MHz)", optional: true, placeholder: "the best", range: [1e-6, 1e7] },
      percentField("availability", "Availability", "availability", { value: 99 }),
      { name: "combiners", label: "Combiners", value: "sc,mrc", options: CHOICES, wide: true },
    ],
    Waves: onlyWhen(areFarFields, OF_FAR_FIELDS),
  },
  prepare: takingFiles("antennas", { file: () => ({ efficiencies: "" }) }),

  async *draw(values, api) {
    if (!values.file && values.file_name) return yield askForFile(values.file_name, exampleLink("antennas"));
    const options = { ...pick(values, ["combiners", ...OF_FAR_FIELDS.map(({ name }) => name)]), availability: fraction(values.availability), radiation_efficiencies: values.efficiencies?.map(fraction).join(",") };
    const answer = await api.upload("antennas/file", partsOf({ ...options, file: values.file ?? exampleFile() }), { byName: true });
    const [names, point] = [values.combiners.split(",").map((name) => COMBINERS[name]), pointAt(answer.frequencies, values.frequency_mhz)];
    const rows = gainsOf(point).map((db, index) => ["Result", names[index], "Frequency (MHz)", point.frequency_mhz, "Gain (dB)", db, null]);
    const actions = [...linkOn(point), ...(values.file ? [exampleLink("antennas")] : [])];
    yield { verdict: verdictOf(values, point, names, answer), details: tablesOf(point, names), rows, actions, charts: answer.frequencies.length > 1 ? chartsOf(answer.frequencies, names) : [] };
  },
};
