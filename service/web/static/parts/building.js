// The loss into a building, for a terminal indoors.
import { fraction } from "../numbers.js";
import { percentField } from "./channel.js";

const BUILDINGS = {
  "": "None: outdoors", low: "Plain glass (3GPP low loss)", high: "Coated glass (3GPP high loss)",
  traditional: "Traditional (ITU-R P.2109)", thermally_efficient: "Thermally efficient (ITU-R P.2109)",
};
const by3gpp = ({ building }) => ["low", "high"].includes(building);
const byItu = (texts) => Boolean(texts.building) && !by3gpp(texts);

export const buildingFields = [
  { name: "building", label: "Building entry", sentAs: "building_entry", value: "", options: BUILDINGS, wide: true },
  { name: "indoor_distance_m", label: "From the wall (m)", value: 0, when: by3gpp },
  { name: "release", label: "3GPP release", value: 19, when: by3gpp, folded: true },
  percentField("indoor_share", "Indoor places", "probability", { value: 90, when: byItu }),
  { name: "elevation_deg", label: "Path's elevation (°)", value: 0, when: byItu, folded: true },
];

export function buildingOf(values) {
  const { building, indoor_distance_m, release, indoor_share, elevation_deg } = values;
  if (!building) return undefined;
  return by3gpp(values) ? { model: "tr38901", loss: building, indoor_distance_m, release } : { model: "p2109", building, probability: fraction(indoor_share), elevation_deg };
}

export function buildingText(values) {
  if (!values.building) return "";
  if (by3gpp(values)) return `a terminal ${values.indoor_distance_m ? `${values.indoor_distance_m} m ` : ""}inside a ${values.building}-loss building, whose spread adds to the shadowing`;
  return `the entry loss of a ${values.building.replace("_", " ")} building, for ${values.indoor_share} % of indoor places`;
}
