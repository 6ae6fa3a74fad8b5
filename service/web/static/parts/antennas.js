// How many antennas there are, and how they are related.
import { rounded } from "../numbers.js";

export const countField = { name: "antennas", label: "Antennas", value: 2, range: [1, 64], whole: true, pointer: /^\/branches$/ };
export const spacingField = { name: "spacing_wavelengths", label: "Spacing (λ)", value: 0.3 };
export const angleField = { name: "axis_angle_deg", label: "Angle to motion (°)", value: 90 };
export const coefficientField = { name: "coefficient", label: "Correlation (0 to 1)", value: 0.5 };
export const RELATIONS = {
  geometry: "Spaced in a row", metres: "Spaced in a row, in metres", power_correlation: "By power correlation",
  envelope_correlation: "By envelope correlation", independent: "Independent",
};
export const isInRow = ({ related }) => related === "geometry" || related === "metres";
export const hasCoefficient = ({ related }) => related.endsWith("correlation");

export const spaced = (spacing_wavelengths, axis_angle_deg) => ({ kind: "geometry", spacing_wavelengths, axis_angle_deg });

export function separationOf(values) {
  const { related, spacing_wavelengths, spacing_m, axis_angle_deg, coefficient } = values;
  return isInRow(values) ? { ...spaced(spacing_wavelengths, axis_angle_deg), spacing_m } : { kind: related, coefficient };
}

export function antennasText({ antennas, related, spacing_wavelengths, spacing_m, axis_angle_deg, coefficient }) {
  if (related === "independent") return `${antennas} independent antennas`;
  if (coefficient !== undefined) return `${antennas} antennas with ${related.replace("_", " ")} ${rounded(coefficient)}`;
  return `${antennas} antennas ${related === "metres" ? `${spacing_m} m` : `${spacing_wavelengths} λ`} apart${axis_angle_deg === 90 ? "" : `, at ${axis_angle_deg}° to the motion`}`;
}
