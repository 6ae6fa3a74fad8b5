// Several sites that each have the link's whole channel. `coverage` gives their outage, and so the margin that one budget must have.
import { Problem } from "../../api.js";
import { evenly, fraction } from "../../numbers.js";
import { linkOf } from "../../parts/budget.js";
import { channelOf, hasSites, sitesAreBranches, weakerSitesDb } from "../../parts/channel.js";

const WIDEST_DB = 300; // of the margins that are tried
const [STEPS, ROUNDS] = [60, 3]; // to 0.003 dB

const needsCoverage = (values) => hasSites(values) && !sitesAreBranches(values);
const atOneSite = (values) => ({ ...values, site_count: 1, target: undefined, speed_kmh: undefined, doppler_hz: undefined }); // sites have no fade rate

// Gives a function from the first site's margins to the outages.
async function outagesOfSites(values, api) {
  const sigmaOf = async (each) => (await api.ask("link-budget", linkOf(atOneSite(each)), { quiet: true })).shadowing_sigma_db;
  const total = await sigmaOf(values);
  const ofPath = values.building ? await sigmaOf({ ...values, building: "" }) : total;
  // All sites share the shadowing of a building.
  const site_correlation = total ? 1 - ((1 - values.shadowing_correlation) * ofPath ** 2) / total ** 2 : undefined;
  const channel = { ...channelOf(atOneSite(values)), shadowing_sigma_db: total, site_selection: "any", site_correlation };
  if (channel.wideband) {
    // A budget takes these from its receiver.
    channel.wideband.bandwidth_hz ??= values.bandwidth_hz;
    if (values.wideband_receiver === "ofdm" && !values.code_rate) channel.wideband.required_snr_db ??= values.required_snr_db;
  }
  return async (margins, options) => {
    const site_margins_db = [0, ...weakerSitesDb(values)].map((weaker) => margins.map((margin) => Math.max(-WIDEST_DB, Math.min(margin - weaker, WIDEST_DB))));
    return (await api.ask("coverage", { ...channel, site_margins_db }, options)).outage;
  };
}

async function requiredMargin(outagesAt, allowed) {
  let [low, high] = [-WIDEST_DB, WIDEST_DB];
  for (let round = 0; round < ROUNDS; round += 1) {
    const margins = evenly(low, high, STEPS + 1).slice(1);
    const first = (await outagesAt(margins, { quiet: true })).findIndex((outage) => outage <= allowed);
    [low, high] = first < 0 ? [high, high] : [margins[first - 1] ?? low, margins[first]];
  }
  return high;
}

export async function askLink(values, api) {
  if (!needsCoverage(values)) return api.ask("link-budget", linkOf(values));
  if (values.target < 50 || values.target >= 100) throw Problem.at("/target_availability", "With these sites, the target must be from 50 % to under 100 %.");
  const outagesAt = await outagesOfSites(values, api);
  const needs = [values.target_margin_db, values.target === undefined ? undefined : await requiredMargin(outagesAt, 1 - fraction(values.target))].filter((each) => each !== undefined);
  const answer = await api.ask("link-budget", linkOf({ ...atOneSite(values), target_margin_db: needs.length ? Math.max(...needs) : undefined }));
  const [outage] = await outagesAt([answer.margin_db]);
  return { ...answer, outage, availability: 1 - outage, lcr_hz: null, afd_s: null };
}

// Of links that differ only in their path.
export async function outagesOf(links, api) {
  const isApart = needsCoverage(links[0]);
  const answers = await api.askAll("link-budget", links.map((each) => linkOf(isApart ? atOneSite(each) : { ...each, target: undefined })), { quiet: true });
  if (!isApart) return answers.map(({ outage }) => outage);
  return (await outagesOfSites(links[0], api))(answers.map(({ margin_db }) => margin_db), { quiet: true });
}
