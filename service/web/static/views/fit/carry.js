// From a fit to the user's link. The link keeps its antennas and radios, and takes what the log showed.
import { addressOf, lastTextsOf, tabOf } from "../../addresses.js";
import { element } from "../../dom.js";
import { rounded } from "../../numbers.js";
import { fadingText, pick, SHAPES } from "../../parts/fading.js";
import { keepFile } from "../../parts/files.js";
import { changesOf, keepCorrections } from "../../parts/fitted.js";

export const NO_EIRP = "The log gives the exponent, but not the path loss itself. Give the EIRP to plan with the path loss.";

// As texts, without what was not found, and with as many digits as a field can show.
function short(values) {
  const found = Object.entries(values).filter(([, value]) => value !== undefined && value !== null);
  return Object.fromEntries(found.map(([name, value]) => [name, String(typeof value === "number" ? Number(value.toPrecision(5)) : value)]));
}

function findingsOf(values, { channel, path_loss, site_correlation }) {
  const { branches: [law, second], separation, doppler_hz, shadowing_sigma_db = "" } = channel;
  return short({
    ...pick(law, ["model", ...SHAPES]),
    shadowing_sigma_db,
    site_correlation,
    ...pick(values, ["frequency_mhz", "direction"]),
    ...(doppler_hz && { motion: "doppler", doppler_hz }),
    ...(separation && { antennas: 2, related: separation.kind, coefficient: separation.coefficient, imbalance_db: -(second.mean_power_db ?? 0) }),
    ...(path_loss && { loss: "log_distance", ...pick(path_loss, ["exponent", "reference_distance_m", "reference_loss_db"]) }),
  });
}

// What the user has edited since an earlier fit is theirs.
function withoutEarlierFit(texts) {
  const undone = changesOf(texts).filter(([name, fitted]) => (texts[name] ?? fitted) === fitted).map(([name, , before]) => [name, before]);
  return short({ ...texts, ...Object.fromEntries(undone) });
}

function remarksOn({ channel, trend, path_loss }, link) {
  return [
    channel.shadowing_sigma_db === undefined && "It found no shadowing apart from the fading, so the shadowing was cleared. Add some only for places that the log did not visit.",
    trend && !path_loss && `Its exponent of ${rounded(trend.exponent)} is not used: this link keeps its own path-loss model. Give the EIRP under Fit a log to use the log's.`,
    channel.separation && link.combiner === "none" && "The log has two antennas, and this link has one. Choose your receiver's combiner to use both.",
  ].filter(Boolean);
}

// A network that has no sites yet starts with those of the log.
function sitesOf({ site, site_file, site_rename, site_sheet }, { corrections, trend }) {
  if (lastTextsOf("network").site_file_name || !corrections) return {};
  return short({ site, site_file_name: site_file?.name, site_rename: site_rename?.join("\n"), site_sheet, radius_m: Number((1.5 * trend.measured_to_m).toPrecision(2)) });
}

// `retell` puts a warning in the words of the fit's own form.
export function carryLinks(values, file, answer, retell) {
  const [found, sites] = [findingsOf(values, answer), sitesOf(values, answer)];
  const law = Object.fromEntries(Object.entries(pick(found, SHAPES)).map(([name, text]) => [name, text && Number(text)]));
  const [doubts, plain] = [true, false].map((isDoubt) => answer.warnings.filter(({ is_doubt }) => Boolean(is_doubt) === isDoubt));
  const fit_answer = JSON.stringify({
    ...pick(answer, ["path_loss", "site_gains_db"]),
    trend: answer.trend && pick(answer.trend, ["measured_to_m", "gas_db_per_km"]),
    warnings: doubts.map(({ code, message }) => ({ code, message: retell(message) })),
    has_corrections: Boolean(answer.corrections?.sigma_db),
  });
  const before = withoutEarlierFit({ ...lastTextsOf("network"), ...lastTextsOf("link") });
  const carried = {
    ...found,
    fit_answer,
    fit_file: file.name,
    fit_law: fadingText({ ...law, model: found.model }),
    fit_warnings: [...plain.map(({ message }) => retell(message)), ...remarksOn(answer, before)].join("\n"),
    fit_changes: JSON.stringify(Object.entries(found).map(([name, text]) => [name, text, before[name] ?? null])),
  };
  const [link, network] = [["link"], ["network", sites]].map(([view, own]) => addressOf(view, { ...withoutEarlierFit(lastTextsOf(view)), ...carried, ...own }));
  // Both take the fit, since each has fields that the other lacks.
  function onclick() {
    keepCorrections(fit_answer, answer.corrections);
    if (sites.site_file_name) keepFile("network", "site_file", [values.site_file]);
    [tabOf("link").href, tabOf("network").href] = [link, network];
  }
  return [element("a", { href: link, onclick }, "Use in link budget"), element("a", { href: network, onclick }, "Use in network")];
}
