// The rain, the multipath and the air of a hop.
import { onlyWhen } from "../../form.js";
import { pick } from "../../parts/fading.js";
import { hasTerrain } from "./profile.js";

const ZONES = Object.fromEntries([..."ABCDEFGHJKLMNPQ"].map((zone) => [zone, `ITU zone ${zone}`]));
const METHODS = { vigants: "Vigants-Barnett", p530_17: "ITU-R P.530-17", p530_18: "ITU-R P.530-18", "": "Left out, for a hop under 5 km" };
const methodIs = (...methods) => ({ method }) => methods.includes(method);
const byItu = methodIs("p530_17", "p530_18");

// Those of P.530 have no defaults: they come from its maps, and a guess would give a plausible answer.
const MULTIPATH = [
  { name: "climate_factor", label: "Climate factor", value: 1, when: methodIs("vigants"), hint: "4 over water or flat and humid land, 1 on average, 0.25 in mountains or dry air." },
  { name: "mean_temperature_c", label: "Year's mean (°C)", value: 10, when: methodIs("vigants") },
  { name: "dn1", label: "Gradient dN1 (N/km)", placeholder: "such as −400", when: methodIs("p530_17") },
  { name: "terrain_roughness_m", label: "Terrain roughness (m)", optional: true, placeholder: "not known", when: methodIs("p530_17") },
  { name: "geoclimatic_factor", label: "Geoclimatic factor K", placeholder: "such as 2e-5", when: methodIs("p530_18") },
  { name: "dn75", label: "dN75 (N-units)", when: methodIs("p530_18") },
  // A profile gives the altitudes.
  ...onlyWhen((texts) => !hasTerrain(texts), [
    { name: "tx_altitude_m", label: "Tx over the sea (m)", when: byItu },
    { name: "rx_altitude_m", label: "Rx over the sea (m)", when: byItu },
    { name: "terrain_altitude_m", label: "Terrain over the sea (m)", when: methodIs("p530_18") },
  ]),
  { name: "latitude_deg", label: "Latitude (°)", when: byItu },
];
const AIR = [
  { name: "temperature_c", label: "Air temperature (°C)", value: 15, folded: true },
  { name: "dry_pressure_hpa", label: "Dry pressure (hPa)", value: 1013.25, folded: true },
  { name: "water_vapour_g_m3", label: "Water vapour (g/m³)", value: 7.5, folded: true },
];
const valuesOf = (fields, values) => pick(values, fields.map(({ name }) => name));

export const climateFields = [
  { name: "rain_zone", label: "Rain zone", value: "", options: { "": "None: by rate", ...ZONES }, optional: true },
  { name: "rain_rate_mm_h", label: "Rain at 0.01 % (mm/h)", value: 42, optional: true, when: ({ rain_zone }) => !rain_zone },
  { name: "method", label: "Multipath", sentAs: "multipath", value: "vigants", options: METHODS, wide: true },
  ...MULTIPATH,
  ...AIR,
];

export const climateOf = (values) => ({
  ...pick(values, ["rain_zone", "rain_rate_mm_h"]),
  multipath: values.method ? { method: values.method, ...valuesOf(MULTIPATH, values) } : undefined,
  atmosphere: valuesOf(AIR, values),
});

export function climateWords({ rain_zone, rain_rate_mm_h, method, climate_factor }) {
  const rain = rain_zone ? `the rain of ITU zone ${rain_zone}` : rain_rate_mm_h ? `${rain_rate_mm_h} mm/h of rain for 0.01 % of the year` : "no rain";
  return [rain, method ? `multipath by ${METHODS[method]}${climate_factor ? `, with a climate factor of ${climate_factor}` : ""}` : "no multipath fading"];
}
