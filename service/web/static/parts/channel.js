// The channel of the planning views: antennas or sites, fading, motion, shadowing and interferers.
import { Problem } from "../api.js";
import { decibels, fraction, listText, rounded } from "../numbers.js";
import * as antennas from "./antennas.js";
import * as fading from "./fading.js";

const DIVERSITY = {
  none: "None: one antenna", mrc: "MRC: add all, weighted", egc: "EGC: add all, equally", sc: "SC: take the best antenna", sites: "Separate sites: take the best",
};
const PERCENT_ADVICE = "must be above 0 % and below 100 %.";

const isDiverse = ({ combiner }) => combiner !== "none";
const isArray = (texts) => isDiverse(texts) && texts.combiner !== "sites";
const inArray = (test) => (texts) => isArray(texts) && test(texts);

export const percentField = (name, label, sentAs, more) => ({ name, label: `${label} (%)`, sentAs, advice: PERCENT_ADVICE, ...more });
export const targetField = percentField("target", "Target availability", "target_availability", { value: 99.9 });
export const placesField = percentField("places", "At share of places", "location_probability", { optional: true, placeholder: "averaged" });
export const frequencyField = { name: "frequency_mhz", label: "Frequency (MHz)", value: 900 };
export const shadowingField = { name: "shadowing_sigma_db", label: "Shadowing σ (dB)", value: 6, optional: true, placeholder: "none" };
export const interferersField = { name: "interferers", label: "Interferers over the noise (dB)", sentAs: "interferers_inr_db", type: "list", optional: true, placeholder: "none; or such as 3 0", wide: true };

export function antennaFields({ withSites = true } = {}) {
  const { sites, ...atOneSite } = DIVERSITY;
  return [
    { name: "combiner", label: "Diversity", value: "mrc", options: withSites ? DIVERSITY : atOneSite, wide: true },
    { ...antennas.countField, when: isArray },
    { ...antennas.countField, name: "sites", label: "Sites", value: 3, when: ({ combiner }) => combiner === "sites" },
    { name: "shadowing_correlation", label: "Shadowing correlation", value: 0.5, when: ({ combiner }) => combiner === "sites" },
    { ...antennas.spacingField, when: inArray(({ related }) => related === "geometry") },
    { name: "spacing_m", label: "Spacing (m)", value: 0.1, when: inArray(({ related }) => related === "metres") },
    { ...antennas.coefficientField, when: inArray(antennas.hasCoefficient) },
    { name: "related", label: "Arrangement", value: "geometry", options: antennas.RELATIONS, when: isArray, folded: true, wide: true },
    { name: "imbalance_db", label: "Others weaker by (dB)", value: "0", type: "list", when: isDiverse, pointer: /mean_power_db/, folded: true, hint: "One for all, or one each" },
    { ...antennas.angleField, when: inArray(antennas.isInRow), folded: true },
  ];
}

// `beside` are a view's own fields, which go between the law and the motion.
export const fadingFields = (...beside) => [
  { name: "model", label: "Law", value: "rayleigh", options: fading.lawMenu(), wide: true, pointer: /^\/branches\/\d+(\/model)?$/ },
  { name: "alpha", label: "α", value: 2.5, when: fading.hasAlpha },
  ...fading.shapeFields,
  ...beside,
  { name: "speed_kmh", label: "Speed (km/h)", value: 50, optional: true, placeholder: "not known", pointer: /speed_kmh|doppler_hz/, when: ({ motion }) => motion === "speed" },
  { ...fading.dopplerField, optional: true, when: ({ motion }) => motion === "doppler" },
  ...fading.scatteringFields.map((field) => ({ ...field, folded: true })),
  fading.directPathField,
  { name: "motion", label: "Motion given by", value: "speed", options: { speed: "Speed", doppler: "Doppler" }, folded: true },
  ...["fit_file", "fit_law", "fit_warnings"].map((name) => ({ name, type: "hidden" })),
];

// A law that came from a log keeps that fit's warnings, until it is changed.
const isFitted = (values) => "fit_law" in values && values.fit_law === fading.fadingText(fading.fadingOf(values));
export const fitWarnings = (values) => (isFitted(values) ? (values.fit_warnings?.split("\n") ?? []) : []).map((text) => `From the fit of ${values.fit_file}: ${text}`);

export const countOf = (values) => values.antennas ?? values.sites ?? 1;
export const withOneAntenna = (values) => ({ ...values, antennas: 1, sites: undefined });
export const diversityName = (values) => (values.sites ? `${values.sites} sites` : fading.COMBINERS[countOf(values) > 1 ? values.combiner : "none"]);

function diversityOf(values, law) {
  const [count, weaker] = [countOf(values), values.imbalance_db];
  if (count === 1) return { branches: [law] };
  if (weaker.length > 1 && weaker.length !== count - 1) {
    throw Problem.at("/mean_power_db", `Give one value for all the others, or ${count - 1}: one for each after the first.`);
  }
  const others = Array.from({ length: count - 1 }, (_, index) => ({ ...law, mean_power_db: -(weaker[index] ?? weaker[0]) }));
  const branches = [law, ...others];
  if (values.sites) return { branches, separation: { kind: "independent" }, combiner: "sc", shadowing_correlation: values.shadowing_correlation };
  return { branches, separation: antennas.separationOf(values), combiner: values.combiner };
}

export function channelOf(values) {
  return {
    ...fading.pick(values, ["frequency_mhz", "speed_kmh", "doppler_hz", "shadowing_sigma_db", "direct_path_angle_deg"]),
    ...diversityOf(values, fading.fadingOf(values)),
    scattering: values.scattering === "isotropic" ? undefined : fading.scatteringOf(values),
    interferers_inr_db: values.interferers,
    location_probability: fraction(values.places),
  };
}

function diversityText(values) {
  if (countOf(values) === 1) return "one antenna";
  const weaker = values.imbalance_db.some(Boolean) ? `, the others ${listText(values.imbalance_db.map((each) => rounded(each)))} dB weaker` : "";
  if (values.sites) return `the best of ${values.sites} sites${weaker}, with a shadowing correlation of ${values.shadowing_correlation}`;
  return `${fading.COMBINERS[values.combiner]} of ${antennas.antennasText(values)}${weaker}`;
}

// All that an answer rests on, whether its field is in sight or not.
export function channelWords(values, { averaged = ", averaged over places" } = {}) {
  const { shadowing_sigma_db: sigma, places, interferers, speed_kmh, doppler_hz } = values;
  return [
    diversityText(values),
    fading.fadingText(fading.fadingOf(values)) + (isFitted(values) ? `, fitted to ${values.fit_file}` : ""),
    (values.scattering !== "isotropic" || (countOf(values) > 1 && antennas.isInRow(values))) && fading.scatteringText(values),
    "direct_path_angle_deg" in values && `a direct path from ${values.direct_path_angle_deg}°`,
    sigma ? `${rounded(sigma)} dB of shadowing${places === undefined ? averaged : `, at ${places} % of places`}` : "no shadowing",
    interferers ? `${interferers.length > 1 ? "interferers" : "an interferer"} ${listText(interferers.map(decibels))} dB over the noise` : "no interference",
    speed_kmh !== undefined && `${speed_kmh} km/h`,
    doppler_hz !== undefined && `${rounded(doppler_hz)} Hz of Doppler`,
  ];
}
