// How many antennas there are, and how they are related.
import { rounded } from "../numbers.js";

export const countField = { name: "antennas", label: "Antennas", value: 2, range: [1, 64], whole: true, pointer: /\/branches$/ };
export const spacingField = { name: "spacing_wavelengths", label: "Spacing (λ)", value: 0.3 };
export const angleField = { name: "axis_angle_deg", label: "Angle of the row (°)", value: 90, hint: "To the motion; at a base station, to azimuth 0." };
export const crossPolarField = { name: "cross_polar", label: "In cross-polar pairs", type: "checkbox", value: false, folded: true };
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
  return isInRow(values) ? { ...spaced(spacing_wavelengths, axis_angle_deg), spacing_m, cross_polar: values.cross_polar || undefined } : { kind: related, coefficient };
}

export function antennasText({ antennas, related, spacing_wavelengths, spacing_m, axis_angle_deg, coefficient, cross_polar }) {
  if (related === "independent") return `${antennas} independent antennas`;
  if (coefficient !== undefined) return `${antennas} antennas with ${related.replace("_", " ")} ${rounded(coefficient)}`;
  if (cross_polar && antennas === 2) return "a cross-polar pair of antennas";
  return `${cross_polar ? `${antennas / 2} cross-polar pairs` : `${antennas} antennas`} ${related === "metres" ? `${spacing_m} m` : `${spacing_wavelengths} λ`} apart${axis_angle_deg === 90 ? "" : `, in a row at ${axis_angle_deg}°`}`;
}
