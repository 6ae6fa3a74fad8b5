// The fields for fading laws and scattering that every view shares, the request objects that they make, and their words.
import { decibels, rounded } from "../numbers.js";

export const LAWS = {
  rayleigh: "Rayleigh", rice: "Rice", nakagami: "Nakagami-m", weibull: "Weibull", alpha_mu: "α-μ", kappa_mu: "κ-μ", eta_mu: "η-μ", hoyt: "Hoyt",
};
const MEANINGS = { rayleigh: "no direct path", rice: "a direct path" };
export const COMBINERS = { none: "No diversity", sc: "SC", egc: "EGC", mrc: "MRC" };

export const pick = (values, names) => Object.fromEntries(names.map((name) => [name, values[name]]));
export const lawMenu = (names = Object.keys(LAWS)) => Object.fromEntries(names.map((name) => [name, MEANINGS[name] ? `${LAWS[name]}: ${MEANINGS[name]}` : LAWS[name]]));
const lawIs = (...names) => ({ model }) => names.includes(model);
export const hasAlpha = lawIs("weibull", "alpha_mu");
export const hasDirectPath = lawIs("rice", "kappa_mu");

export const shapeFields = [
  { name: "k_factor_db", label: "K factor (dB)", value: 6, when: hasDirectPath },
  { name: "m", label: "m", value: 2, when: lawIs("nakagami") },
  { name: "mu", label: "μ", value: 1.5, when: lawIs("alpha_mu", "kappa_mu", "eta_mu") },
  { name: "eta", label: "η", value: 0.5, when: lawIs("eta_mu") },
  { name: "q", label: "q", value: 0.5, when: lawIs("hoyt") },
];
export const SHAPES = ["alpha", ...shapeFields.map(({ name }) => name)];
export const fadingOf = (values) => pick(values, ["model", ...SHAPES]);

export function fadingText(fading) {
  if (fading.model === "none") return "no fast fading";
  const symbols = { alpha: "α", m: "m", mu: "μ", eta: "η", q: "q" };
  const shapes = SHAPES.filter((name) => fading[name] !== undefined).map((name) => (symbols[name] ? `${symbols[name]} = ${rounded(fading[name])}` : `K = ${decibels(fading[name])} dB`));
  return `${LAWS[fading.model]} fading${shapes.length ? ` (${shapes.join(", ")})` : ""}`;
}

const DIRECTIONS = { isotropic: "From all sides (in clutter)", spread: "Within an angle spread (at a mast)", von_mises: "From one side, by von Mises κ" };
const ENDS = { "": "Not stated", terminal: "Terminal: they move with it", base: "Base: they stand on a mast" };
export const scatteringFields = [
  { name: "scattering", label: "Waves arrive", value: "isotropic", options: DIRECTIONS, wide: true, brings: { spread: { mean_angle_deg: 0, antennas_at: "base" } } },
  { name: "angle_spread_deg", label: "Angle spread (°)", value: 10, range: [0.6, 180], when: ({ scattering }) => scattering === "spread" },
  { name: "kappa", label: "Concentration κ", value: 5, when: ({ scattering }) => scattering === "von_mises" },
  { name: "mean_angle_deg", label: "From azimuth (°)", value: 60, when: ({ scattering }) => scattering !== "isotropic", hint: "0° is broadside to a row at 90°." },
  { name: "antennas_at", label: "Antenna location", value: "", options: ENDS, optional: true, wide: true, when: ({ scattering }) => scattering !== "isotropic" },
];
export const directPathField = { name: "direct_path_angle_deg", label: "Direct path's azimuth (°)", optional: true, placeholder: "the waves', else 90", when: hasDirectPath, folded: true, wide: true };

export function scatteringOf({ scattering, angle_spread_deg, kappa, mean_angle_deg }) {
  if (scattering !== "spread") return { kind: scattering, kappa, mean_angle_deg };
  return { kind: "von_mises", kappa: (180 / Math.PI / angle_spread_deg) ** 2, mean_angle_deg };
}

export const surroundingsOf = (values) => ({ scattering: scatteringOf(values), antennas_at: values.antennas_at });

export function scatteringText({ scattering, angle_spread_deg, kappa, mean_angle_deg, antennas_at }) {
  if (scattering === "isotropic") return "waves from all sides";
  return `waves ${antennas_at === "base" ? "at the mast " : ""}from ${rounded(mean_angle_deg)}° with ${scattering === "spread" ? `a spread of ${angle_spread_deg}°` : `κ = ${rounded(kappa)}`}`;
}

export const dopplerField = { name: "doppler_hz", label: "Max. Doppler (Hz)", value: 50 };
export const simulateField = { name: "simulate", label: "Overlay simulated points (circles)", type: "checkbox", value: false };
export const assuming = (...parts) => `Assumes ${[...new Set(parts.flat().filter(Boolean))].join("; ")}.`;
