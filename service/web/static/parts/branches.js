// The branches of the statistics views: a first one, and a second that any others are like.
import * as fading from "./fading.js";

export function branchFields(laws) {
  return [
    { name: "model", label: "Law", value: "weibull", options: fading.lawMenu(laws), wide: true },
    { name: "alpha1", label: "α of antenna 1", value: 2.5, when: fading.hasAlpha, pointer: /(branches\/0|fading)\/alpha/ },
    { name: "alpha2", label: "α of the others", value: 2.5, when: fading.hasAlpha, pointer: /branches\/\d+\/alpha/ },
    ...fading.shapeFields,
    { name: "power1", label: "Antenna 1's power (dB)", value: 0, pointer: /branches\/0\/mean_power_db/, folded: true },
    { name: "power2", label: "Others' power (dB)", value: -3, pointer: /branches\/\d+\/mean_power_db/ },
  ];
}

export function branchesOf(values) {
  const branch = (alpha, mean_power_db) => ({ ...fading.fadingOf(values), alpha, mean_power_db });
  return [branch(values.alpha1, values.power1), ...Array((values.antennas ?? 2) - 1).fill(branch(values.alpha2, values.power2))];
}

export function branchWords(values) {
  const { alpha1, alpha2, power1, power2 } = values;
  const gap = Number((power1 - power2).toFixed(1));
  return [
    fading.fadingText(branchesOf(values)[0]) + (alpha1 === alpha2 ? "" : `, and α = ${alpha2} on the others`),
    gap && `antenna 1 is ${Math.abs(gap)} dB ${gap > 0 ? "stronger" : "weaker"}`,
  ];
}
