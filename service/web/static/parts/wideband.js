// A signal that is wide enough to see several fades at once.
import { frequencyText } from "../numbers.js";

const PROFILES = {
  "": "None: flat fading", epa: "EPA: pedestrian", eva: "EVA: vehicular", etu: "ETU: urban",
  tdl_a: "TDL-A", tdl_b: "TDL-B", tdl_c: "TDL-C", exponential: "Exponential",
};
export const CODED_MODULATIONS = { qpsk: "QPSK", qam16: "16-QAM", qam64: "64-QAM", qam256: "256-QAM", qam1024: "1024-QAM" };
const isWide = ({ profile }) => Boolean(profile);
export const isOfdm = (texts) => isWide(texts) && texts.wideband_receiver === "ofdm";

export const widebandFields = [
  { name: "profile", label: "Delay profile", sentAs: "wideband", value: "", options: PROFILES, wide: true, pointer: /\/wideband(\/delay_profile(\/name)?)?$/ },
  { name: "delay_spread_ns", label: "Delay spread (ns)", sentAs: "delay_spread_s", scale: 1e-9, value: 300, when: ({ profile }) => /^(tdl|exp)/.test(profile) },
  { name: "band_mhz", label: "Occupied band (MHz)", sentAs: "bandwidth_hz", scale: 1e6, optional: true, placeholder: "such as 9", when: isWide, pointer: /wideband\/bandwidth_hz/ },
  { name: "wideband_receiver", label: "Receiver", value: "ofdm", options: { ofdm: "Coded OFDM", matched_filter: "Matched filter" }, when: isWide, pointer: /wideband\/receiver/ },
  { name: "coded_modulation", label: "Modulation", value: "qpsk", options: { ...CODED_MODULATIONS, by_snr: "To suit the required SNR", "": "Ideal" }, when: isOfdm, pointer: /wideband\/modulation/ },
  { name: "code_rate", label: "Code rate", value: 0.5, when: (texts) => isOfdm(texts) && texts.coded_modulation in CODED_MODULATIONS, pointer: /wideband\/code_rate/ },
  { name: "wideband_snr_db", label: "Required SNR (dB)", sentAs: "required_snr_db", value: 0, pointer: /wideband\/required_snr_db/,
    when: (texts) => isOfdm(texts) && !(texts.coded_modulation in CODED_MODULATIONS) && texts.receiver !== "noise" },
];

export function widebandOf({ profile, delay_spread_ns, band_mhz, wideband_receiver, coded_modulation, code_rate, wideband_snr_db }) {
  if (!profile) return undefined;
  const delay_spread_s = delay_spread_ns && delay_spread_ns / 1e9;
  return {
    delay_profile: profile === "exponential" ? { kind: profile, delay_spread_s } : { kind: "standard", name: profile, delay_spread_s },
    bandwidth_hz: band_mhz && band_mhz * 1e6,
    receiver: wideband_receiver,
    modulation: coded_modulation === "by_snr" ? undefined : coded_modulation === "" ? "ideal" : coded_modulation,
    code_rate,
    required_snr_db: wideband_snr_db,
  };
}

export function widebandText(values) {
  if (!values.profile) return "";
  const { bandwidth_hz = values.bandwidth_hz, receiver, modulation, code_rate } = widebandOf(values);
  const signal = receiver === "ofdm" ? `${modulation === "ideal" ? "ideal " : ""}OFDM${code_rate ? ` (${CODED_MODULATIONS[modulation]}, rate ${code_rate})` : ""}` : "a matched filter";
  const spread = "delay_spread_ns" in values ? ` of ${values.delay_spread_ns} ns` : "";
  return `${signal} over ${frequencyText(bandwidth_hz)}, with the ${PROFILES[values.profile].replace(/:.*/, "").replace("Exp", "exp")} delay profile${spread}`;
}
