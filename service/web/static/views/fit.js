import { addressOf } from "../addresses.js";
import { partsOf } from "../api.js";
import { axis, COLOURS, line, logAxis, points } from "../charts.js";
import { element, table } from "../dom.js";
import { onlyWhen } from "../form.js";
import { availabilityText, decibels, evenly, rounded } from "../numbers.js";
import { fadingText, LAWS, pick } from "../parts/fading.js";
import { askForFile, exampleLink, fileFields, stemOf, suggest, takingFiles } from "../parts/files.js";
import { byLine, directionField, siteListFields } from "../parts/lists.js";
import { carryLinks, NO_EIRP } from "./fit/carry.js";
import { measuredChart, validationTable } from "./fit/ground.js";

const SYMBOLS = { alpha: "α", m: "m", mu: "μ", k_factor_db: "K (dB)", mean_power_db: "mean (dB)" };
const EXAMPLE_COLUMN = "rssi";
const EXAMPLE_RATE_HZ = 200;
const EXAMPLES = {
  street: { label: "A street: Nakagami m = 1.5, 10 Hz", fading: { model: "nakagami", m: 1.5 }, doppler_hz: 10 },
  line_of_sight: { label: "Line of sight: Rice K = 8 dB, 5 Hz", fading: { model: "rice", k_factor_db: 8 }, doppler_hz: 5 },
  factory: { label: "A factory robot: Rayleigh, 17 Hz", fading: { model: "rayleigh" }, doppler_hz: 17 },
};
const QUANTITIES = { "": "What its heading says", level: "Received levels", path_loss: "Path losses" };
const DISTANCE_UNITS = { "": "Its heading's, or m", m: "m", km: "km", ft: "ft", mi: "mi", nmi: "nmi" };
const column = (name, label, more) => ({ name, label, type: "text", optional: true, placeholder: "none", isColumn: true, ...more });
const GROUPS = {
  Log: [
    ...fileFields("Drop a log or a workbook here, or choose one"),
    { name: "example", label: "Or a simulated example", value: "street", wide: true, when: ({ file_name }) => !file_name,
      options: Object.fromEntries(Object.entries(EXAMPLES).map(([key, { label }]) => [key, label])) },
    column("column", "Column", { value: EXAMPLE_COLUMN, placeholder: "found by itself" }),
    { name: "unit", label: "Unit", value: "db", options: { db: "dB or dBm", power: "Linear power", envelope: "Linear envelope" } },
    { name: "quantity", label: "Quantity", value: "", options: QUANTITIES, optional: true, wide: true, folded: true },
    { name: "missing", label: "No reading is", type: "text", optional: true, placeholder: "such as 127", folded: true },
    { name: "sheet", label: "Sheet", type: "text", optional: true, placeholder: "the first that fits", folded: true },
    column("filter_column", "Only where column", { placeholder: "all rows", folded: true }),
    { name: "filter_value", label: "Has the value", type: "text", optional: true, folded: true },
    { name: "filter", label: "Further conditions", type: "lines", rows: 2, parse: byLine, optional: true, placeholder: "PCI=101", folded: true, hint: "One COLUMN=VALUE a line." },
    column("second_column", "Second antenna's column", { folded: true, wide: true }),
  ],
  "Time, for the Doppler": [
    column("time_column", "Time column"),
    { name: "sample_rate_hz", label: "Sample rate (Hz)", value: EXAMPLE_RATE_HZ, optional: true, placeholder: "not known" },
  ],
  "Motion, for the shadowing": [
    { name: "speed_kmh", label: "Speed (km/h)", optional: true, placeholder: "not known" },
    { name: "frequency_mhz", label: "Frequency (MHz)", optional: true, placeholder: "not known" },
    { name: "local_mean_window", label: "Local mean (samples)", optional: true, placeholder: "from the speed", whole: true, folded: true },
    column("speed_column", "Speed column", { folded: true }),
  ],
  "Distance, for the path loss": [
    column("distance_column", "Distance column"),
    { name: "distance_unit", label: "Its unit", value: "", options: DISTANCE_UNITS, optional: true, when: ({ distance_column }) => Boolean(distance_column) },
    { name: "site", label: "Or the site's position", type: "text", optional: true, placeholder: "lat, lon", when: ({ distance_column, site_file_name }) => !distance_column && !site_file_name },
    { name: "eirp_dbm", label: "EIRP (dBm)", optional: true, placeholder: "not known" },
    { name: "subcarriers", label: "Subcarriers, for RSRP", optional: true, placeholder: "12 a block", whole: true },
    column("latitude_column", "Latitude column", { placeholder: "found by itself", folded: true }),
    column("longitude_column", "Longitude column", { placeholder: "found by itself", folded: true }),
  ],
  "Several sites, or sectors": onlyWhen(({ file_name }) => Boolean(file_name), [
    ...siteListFields("The network's list of sites, if the log has positions"),
    ...onlyWhen(({ site_file_name }) => Boolean(site_file_name), [directionField, column("site_column", "Site column", { placeholder: "found by itself", wide: true })]),
  ]),
};
const OPTIONS = Object.values(GROUPS).flat().filter(({ name }) => !/file|example/.test(name));

async function exampleLog(key, api) {
  const { fading, doppler_hz } = EXAMPLES[key];
  const request = { branches: [{ ...fading, mean_power_db: -80 }], doppler_hz, levels_db: [-80], seed: 4 };
  const { trace } = await api.ask("simulate", { ...request, duration_s: 100, sample_rate_hz: EXAMPLE_RATE_HZ, trace: true }, { quiet: true });
  const rows = trace.branches[0].envelope_db.map((level, index) => `${index / EXAMPLE_RATE_HZ},${Math.round(level)}\n`);
  return new File([`time_s,${EXAMPLE_COLUMN}\n`, ...rows], "example.csv");
}

const namesOtherColumns = (values) => OPTIONS.some(({ name, isColumn }) => isColumn && ![undefined, EXAMPLE_COLUMN, "time_s"].includes(values[name]));

// What described another file must not be applied to this one, but what was typed ahead of the first file stays.
function forNewFile(texts) {
  const isStale = ({ name, value }) => texts.file_name || texts[name] === String(value);
  return { ...Object.fromEntries(OPTIONS.filter(isStale).map(({ name, options, value }) => [name, options ? value : ""])), site_file_name: "" };
}

function verdictOf(file, answer, site) {
  const margin = answer.margins.find(({ availability }) => availability === 0.999);
  const needs = margin ? ` For 99.9 %, one antenna needs a margin of ${decibels(margin.margin_db)} dB (${decibels(margin.low_db)} to ${decibels(margin.high_db)}).` : "";
  const facts = [
    `From the column “${answer.column}” of ${file.name}${answer.sheet ? `, sheet “${answer.sheet}”` : ""}: ${answer.rows_used} rows, with ${answer.rows_skipped} skipped.`,
    answer.doppler_hz !== null && `Doppler ${rounded(answer.doppler_hz)} Hz.`,
    answer.shadowing_sigma_db !== null && `Shadowing σ ${decibels(answer.shadowing_sigma_db)} dB.`,
    answer.trend && `Path-loss exponent ${rounded(answer.trend.exponent)} (${rounded(answer.trend.exponent_low)} to ${rounded(answer.trend.exponent_high)}).`,
    !answer.trend && !site && answer.columns.some(({ looks_like }) => looks_like === "latitude") && "It has positions: give the site's, for the path loss.",
    answer.path_loss && `Path loss ${decibels(answer.trend.loss_at_1km_db)} dB at a reference distance of 1 km.`,
    answer.packets_lost > 0 && `${answer.packets_lost} packets were counted as too weak to arrive.`,
  ];
  const [best, used] = [answer.fits[0].fading, answer.channel.branches[0]].map(fadingText);
  const law = best === used ? `${best} fits best.` : `The log does not resolve the fading, so ${used} is assumed.`;
  const isDoubtful = answer.warnings.some((warning) => warning.is_doubt);
  const error = answer.validation ? ` On ground that was held out, it predicts the levels to ${decibels(answer.validation.rms_db)} dB rms.` : "";
  const text = isDoubtful ? `Do not plan on this fit before you have read its warnings. ${law}` : law + needs + error;
  return { text, tone: isDoubtful ? "check" : "", assumptions: facts.filter(Boolean).join(" ") };
}

function tablesOf({ fits, margins }) {
  const laws = fits.map(({ fading, intervals, bic, ks_distance }) => [
    LAWS[fading.model],
    intervals.map(({ parameter, low, high }) => `${SYMBOLS[parameter]} ${rounded(fading[parameter])} (${rounded(low)} to ${rounded(high)})`).join("; "),
    rounded(bic),
    rounded(ks_distance, 2),
  ]);
  const needed = margins.map((each) => [
    availabilityText(1 - each.availability),
    `${decibels(each.margin_db)} dB`,
    `${decibels(each.low_db)} to ${decibels(each.high_db)} dB`,
    each.extrapolated ? "the law's tail" : "the data",
  ]);
  return [
    table("Margins for one antenna", ["Availability", "Margin", "95 % interval", "Rests on"], needed, { wide: true }),
    table("Fitted laws, best first", ["Law", "Parameters (95 % interval)", "BIC over best", "KS distance"], laws, { wide: true, words: [1] }),
  ];
}

async function chartsOf(answer, api) {
  const { levels_db: measured, outage } = answer.measured;
  const levels_db = evenly(measured[0] - 2, measured.at(-1) + 2, 101);
  const curves = await api.askAll("envelope", answer.fits.map(({ fading }) => ({ fading, levels_db })), { quiet: true });
  const data = points("Measured", measured, outage, "#000000");
  const traces = [data, ...answer.fits.map(({ fading }, rank) => line(LAWS[fading.model], levels_db, curves[rank].outage, COLOURS[rank], rank ? "dot" : "solid"))];
  const unit = "Share of samples below the level";
  return [
    { title: "The tail", x: axis("Level (dB)"), y: logAxis(unit, [data]), traces },
    { title: "The bulk", x: axis("Level (dB)"), y: axis(unit, { range: [-0.02, 1.02] }), traces: structuredClone(traces) },
  ];
}

const linkWith = (form, texts, label) => element("a", { href: addressOf("fit", { ...form.texts(), ...texts }) }, label);

// Columns that could tell more, each a click away.
function offersOf(values, answer, form) {
  return ["time", "distance", "speed"].flatMap((kind) => {
    const found = answer.columns.find(({ looks_like }) => looks_like === kind);
    if (!found || !values.file || `${kind}_column` in values || (kind === "distance" && answer.corrections)) return [];
    return linkWith(form, { [`${kind}_column`]: found.name }, `Take “${found.name}” as the ${kind}`);
  });
}

// Where the server will not guess between columns, its refusal lists them.
function askForColumn(error, file, form) {
  const { code, pointer, choices } = error.errors?.[0] ?? {};
  if (code !== "missing_field" || !choices?.length) throw error;
  const name = pointer.slice(1);
  const holds = name === "column" ? "level to fit" : name.replace("_column", "");
  const verdict = { text: `Which column of ${file.name} holds the ${holds}?` };
  return { verdict, charts: [], actions: choices.map((choice) => linkWith(form, { [name]: choice }, `${name === "column" ? "Fit" : "Take"} “${choice}”`)) };
}

export default {
  title: "Fit a log",
  question: "Which fading does a log of received levels show, and what margin does it need?",
  groups: GROUPS,
  prepare: takingFiles("fit", { file: forNewFile, site_file: () => ({ site_rename: "", site_sheet: "" }) }),

  async *draw(values, api, form) {
    if (!values.file && (values.file_name || namesOtherColumns(values))) return yield askForFile(values.file_name, exampleLink("fit"));
    if (values.site_file_name && !values.site_file) return yield askForFile(values.site_file_name, exampleLink("fit"));
    const file = values.file ?? (await exampleLog(values.example, api));
    let answer;
    try {
      answer = await api.upload("fit/csv", partsOf({ ...pick(values, OPTIONS.map(({ name }) => name)), file, sites: values.site_file }));
    } catch (error) {
      return yield askForColumn(error, file, form);
    }
    for (const { name } of OPTIONS.filter(({ isColumn }) => isColumn)) suggest(form.input(name), answer.columns.map((each) => each.name));
    if (answer.trend && !answer.path_loss && !("eirp_dbm" in values)) api.warn(NO_EIRP);
    const withoutSites = values.site_file ? [linkWith(form, { site_file_name: "" }, "Fit without the list of sites")] : [];
    const actions = [...carryLinks(values, file, answer, (text) => form.retell(text)), ...offersOf(values, answer, form), ...withoutSites, ...(values.file ? [exampleLink("fit")] : [])];
    const heldOut = answer.validation && validationTable(answer.validation);
    const rows = answer.margins.map(({ availability, margin_db }) => ["Margins", "One antenna", "Availability (fraction)", availability, "Margin (dB)", margin_db, null]);
    yield {
      verdict: verdictOf(file, answer, values.site),
      actions,
      summary: [...(heldOut ? [heldOut.card] : []), ...tablesOf(answer)],
      rows: [...rows, ...(heldOut?.rows ?? [])],
      charts: [...(answer.corrections ? [measuredChart(answer.corrections)] : []), ...(await chartsOf(answer, api))],
      moreDownloads: [{ label: "Download the fit", run: () => [new Blob([JSON.stringify(answer)]), `${stemOf(file)}-fit.json`] }],
    };
  },
};
