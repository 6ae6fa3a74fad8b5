// How several sites serve a place.
import { pick } from "./fading.js";

const SELECTIONS = { best: "The strongest site (cellular)", any: "Any site (LoRaWAN)" };

export const siteFields = [
  { name: "site_selection", label: "A place is served by", value: "best", options: SELECTIONS, wide: true },
  { name: "site_correlation", label: "Shadowing correlation between sites", value: 0.5, wide: true, folded: true },
];
export const sitesOf = (values) => pick(values, ["site_selection", "site_correlation"]);
export const sitesText = (values) => `that ${values.site_selection === "any" ? "any" : "the strongest"} site serves, with a shadowing correlation of ${values.site_correlation}`;
