// Cases from practice, by the names of the fields. Each view takes the fields that it has.
// These are the worked questions of the planning guide, in docs/examples, and a test holds them to it.
const BARE = { tx_gain_dbi: 0, tx_loss_db: 0, speed_kmh: "" };
// Nothing that helps a link is taken for granted: one antenna, no gains, and no motion.
export const PLAIN = { ...BARE, combiner: "none", distance_m: 2000, target: 99, sensitivity_dbm: -115, shadowing_sigma_db: 8 };
export const LTE = {
  ...BARE, frequency_mhz: 1800, distance_m: 1000, target: 99, loss: "tr38901", scenario: "uma", base_height_m: 25,
  tx_power_dbm: 23, rx_gain_dbi: 17, rx_loss_db: 2, receiver: "noise", bandwidth_hz: 360000, noise_figure_db: 3, required_snr_db: 0,
  antennas: 4, spacing_wavelengths: 4, scattering: "spread", angle_spread_deg: 10, mean_angle_deg: 0, antennas_at: "base", interferers: "6",
};
export const LORA = {
  ...BARE, frequency_mhz: 868, target: 99, tx_power_dbm: 14, rx_gain_dbi: 5, sensitivity_dbm: -137,
  combiner: "sites", imbalance_db: "3 6", shadowing_sigma_db: 8,
};
export const ONE_GATEWAY = { ...LORA, combiner: "none", imbalance_db: "0" };
export const LORA_NETWORK = {
  ...ONE_GATEWAY, target: 90, site_selection: "any", modes: [-124, -126.5, -129, -131.5, -134, -136.5].map((dbm, index) => `SF${7 + index}  ${dbm}`).join("\n"),
};
export const WIDEBAND = { ...LTE, bandwidth_hz: "9 MHz", distance_m: 400, interferers: "", profile: "eva" };
export const INDOOR = {
  ...BARE, frequency_mhz: 3500, distance_m: 200, target: 99, places: 90, combiner: "none", loss: "tr38901", scenario: "uma", base_height_m: 25,
  building: "low", indoor_distance_m: 10, tx_power_dbm: 23, rx_gain_dbi: 17, sensitivity_dbm: -112,
};
export const LINE_OF_SIGHT = {
  ...BARE, frequency_mhz: 5800, distance_m: 2000, target: 99.99, loss: "free_space", tx_power_dbm: 20, tx_gain_dbi: 16, rx_gain_dbi: 16,
  sensitivity_dbm: -78, model: "rice", k_factor_db: 8, related: "power_correlation", coefficient: 0.1, shadowing_sigma_db: "",
};
export const FACTORY = {
  ...BARE, frequency_mhz: 3750, distance_m: 80, target: 99.99, loss: "tr38901", scenario: "inf_dh", base_height_m: 8, tx_power_dbm: 23,
  sensitivity_dbm: -88, spacing_wavelengths: 0.5, speed_kmh: 5, shadowing_sigma_db: 4, places: 99,
};
export const SUBURBAN = { combiner: "none", tx_loss_db: 0 };
export const CQI_MODES = [
  "-6.7 1.28", "-4.7 1.97", "-2.3 3.17", "0.2 5.05", "2.4 7.37", "4.3 9.88", "5.9 12.4", "8.1 16.08",
  "10.3 20.21", "11.7 22.94", "14.1 27.91", "16.3 32.78", "18.7 38", "21 42.97", "22.7 46.66",
].map((numbers, index) => `CQI ${index + 1}  ${numbers}`).join("\n");
export const LORA_MODES = ["-20 0.000293", "-17.5 0.000537", "-15 0.000977", "-12.5 0.001758", "-10 0.003125", "-7.5 0.005469"]
  .map((numbers, index) => `SF${12 - index}  ${numbers}`).join("\n");

export const NAMES = {
  lora: "LoRa sensor, one gateway", gateways: "LoRa sensor, three gateways", lte: "LTE uplink, 4 antennas, interferer", wideband: "Wideband LTE",
  indoor: "Handset indoors", lineOfSight: "Line of sight, two antennas", factory: "Factory robot", suburban: "Suburban 900 MHz, one antenna",
};
