// Fields that several views share, and the request objects that they make.
export const LAWS = { rayleigh: "Rayleigh", weibull: "Weibull", nakagami: "Nakagami-m", alpha_mu: "α-μ", rice: "Rice" };
export const COMBINERS = { none: "No diversity", sc: "SC", egc: "EGC", mrc: "MRC" };

export const lawMenu = (...names) => Object.fromEntries(names.map((name) => [name, LAWS[name]]));
export const hasAlpha = ({ model }) => model === "weibull" || model === "alpha_mu";
export const muFields = [
  { name: "m", label: "m", value: 2, when: ({ model }) => model === "nakagami" },
  { name: "mu", label: "μ", value: 1.5, when: ({ model }) => model === "alpha_mu" },
];

export const branchFields = [
  { name: "model", label: "Fading", value: "weibull", options: lawMenu("rayleigh", "weibull", "nakagami", "alpha_mu"), wide: true },
  { name: "power1", label: "Mean power 1 (dB)", value: 0, pointer: /branches\/0\/mean_power_db/ },
  { name: "power2", label: "Mean power 2 (dB)", value: -3, pointer: /branches\/1\/mean_power_db/ },
  { name: "alpha1", label: "α of branch 1", value: 2.5, when: hasAlpha, pointer: /branches\/0\/alpha/ },
  { name: "alpha2", label: "α of branch 2", value: 2.5, when: hasAlpha, pointer: /branches\/1\/alpha/ },
  ...muFields,
];

export function branchesOf({ model, m, mu, alpha1, alpha2, power1, power2 }) {
  return [
    { model, alpha: alpha1, m, mu, mean_power_db: power1 },
    { model, alpha: alpha2, m, mu, mean_power_db: power2 },
  ];
}

const isDirectional = ({ scattering }) => scattering === "von_mises";
export const scatteringFields = [
  { name: "scattering", label: "Waves arrive", value: "isotropic", options: { isotropic: "From all sides", von_mises: "From one side (von Mises)" }, wide: true },
  { name: "kappa", label: "Concentration κ", value: 5, when: isDirectional },
  { name: "mean_angle_deg", label: "Mean azimuth (°)", value: 60, when: isDirectional },
];
export const scatteringOf = ({ scattering, kappa, mean_angle_deg }) => ({ kind: scattering, kappa, mean_angle_deg });

export const dopplerField = { name: "doppler_hz", label: "Max. Doppler (Hz)", value: 50 };
export const angleField = { name: "axis_angle_deg", label: "Angle to motion (°)", value: 90 };
export const spacingField = { name: "spacing_wavelengths", label: "Spacing (λ)", value: 0.3 };
export const simulateField = { name: "simulate", label: "Overlay simulated points (circles)", type: "checkbox", value: false };
export const spaced = (spacing_wavelengths, axis_angle_deg) => ({ kind: "geometry", spacing_wavelengths, axis_angle_deg });
