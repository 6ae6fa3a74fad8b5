// Cases from practice, by the names of the fields. Each view takes the fields that it has.
// These are the worked questions of the planning guide, in docs/examples, and a test holds them to it.
const BARE = { tx_gain_dbi: 0, tx_loss_db: 0, speed_kmh: "" };
// Nothing that helps a link is taken for granted: one antenna, no gains, and no motion.
export const PLAIN = { ...BARE, combiner: "none", distance_m: 2000, target: 99, sensitivity_dbm: -115, shadowing_sigma_db: 8 };
// Two cross-polar pairs on a mast, which hear a handset.
const UPLINK = {
  ...BARE, loss: "tr38901", scenario: "uma", base_height_m: 25, tx_power_dbm: 23, rx_gain_dbi: 17, receiver: "noise", noise_figure_db: 3, required_snr_db: 0, code_rate: 0.33,
  antennas: 4, cross_polar: true, spacing_wavelengths: 4, scattering: "spread", angle_spread_deg: 10, mean_angle_deg: 0, antennas_at: "base",
};
export const LTE = { ...UPLINK, frequency_mhz: 1800, distance_m: 550, target: 99, rx_loss_db: 2, bandwidth_hz: "4.5 MHz", profile: "eva", interferers: "6" };
export const NR = { ...UPLINK, frequency_mhz: 3500, distance_m: 300, places: 90, bandwidth_hz: "20 MHz", profile: "tdl_c", building: "low" };
export const LORA = {
  ...BARE, frequency_mhz: 868, target: 99, tx_power_dbm: 14, rx_gain_dbi: 5, sensitivity_dbm: -137,
  combiner: "none", site_count: 3, site_imbalance_db: "3 6", shadowing_sigma_db: 8,
};
export const ONE_GATEWAY = { ...LORA, site_count: 1, site_imbalance_db: "0" };
export const LORA_NETWORK = {
  ...ONE_GATEWAY, environment: "urban", target: 90, site_selection: "any", modes: [-124, -126.5, -129, -131.5, -134, -136.5].map((dbm, index) => `SF${7 + index}|${dbm}`).join("\n"),
};
export const LOADED_NETWORK = {
  ...PLAIN, frequency_mhz: 800, target: 90, direction: "downlink", load: 30, loss: "tr38901", scenario: "rma", base_height_m: 35, tx_power_dbm: 43, tx_gain_dbi: 10,
  receiver: "noise", bandwidth_hz: "9 MHz", noise_figure_db: 9, combiner: "mrc", related: "independent", modes: "64-QAM||14|28\n16-QAM||8|16\nQPSK 1/2||2|7\nQPSK 1/8||-6|1.5",
};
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
  "-6.7 1.28 QPSK 0.076", "-4.7 1.97 QPSK 0.117", "-2.3 3.17 QPSK 0.188", "0.2 5.05 QPSK 0.301", "2.4 7.37 QPSK 0.438", "4.3 9.88 QPSK 0.588",
  "5.9 12.4 16-QAM 0.369", "8.1 16.08 16-QAM 0.479", "10.3 20.21 16-QAM 0.602", "11.7 22.94 64-QAM 0.455", "14.1 27.91 64-QAM 0.554",
  "16.3 32.78 64-QAM 0.65", "18.7 38 64-QAM 0.754", "21 42.97 64-QAM 0.853", "22.7 46.66 64-QAM 0.926",
].map((numbers, index) => `CQI ${index + 1}|${numbers.replaceAll(" ", "|")}`).join("\n");
export const LORA_MODES = ["-20 0.000293", "-17.5 0.000537", "-15 0.000977", "-12.5 0.001758", "-10 0.003125", "-7.5 0.005469"]
  .map((numbers, index) => `SF${12 - index}|${numbers.replace(" ", "|")}`).join("\n");

export const NAMES = {
  lora: "LoRa sensor, one gateway", gateways: "LoRa sensor, three gateways", lte: "Wideband LTE uplink, interferer", nr: "5G NR uplink, from indoors",
  indoor: "Handset indoors, one antenna", lineOfSight: "Line of sight, two antennas", factory: "Factory robot", suburban: "Suburban 900 MHz, one antenna",
};
