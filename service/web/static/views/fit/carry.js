// From a fit to the link budget. The link keeps its antennas and radios, and takes what the log showed.
import { addressOf, lastTextsOf } from "../../addresses.js";
import { rounded } from "../../numbers.js";
import { fadingText, pick, SHAPES } from "../../parts/fading.js";

export const NO_EIRP = "The log gives the exponent, but not the path loss itself. Give the EIRP to take the path loss into a link budget.";

// As texts, without what was not found, and with as many digits as a field can show.
function short(values) {
  const found = Object.entries(values).filter(([, value]) => value !== undefined && value !== null);
  return Object.fromEntries(found.map(([name, value]) => [name, String(typeof value === "number" ? Number(value.toPrecision(5)) : value)]));
}

function findingsOf(values, { channel, path_loss }) {
  const { branches: [law, second], separation, doppler_hz, shadowing_sigma_db = "" } = channel;
  return short({
    ...pick(law, ["model", ...SHAPES]),
    shadowing_sigma_db,
    frequency_mhz: values.frequency_mhz,
    ...(doppler_hz && { motion: "doppler", doppler_hz }),
    ...(separation && { antennas: 2, related: separation.kind, coefficient: separation.coefficient, imbalance_db: -(second.mean_power_db ?? 0) }),
    ...(path_loss && { loss: "log_distance", ...pick(path_loss, ["exponent", "reference_distance_m", "reference_loss_db"]) }),
  });
}

// `fit_changes` lists what an earlier fit changed, as [field, its text, the one before]. What the user has edited since is theirs.
function withoutEarlierFit({ fit_changes = "[]", ...texts }) {
  let changes = [];
  try {
    changes = [...JSON.parse(fit_changes)].filter(Array.isArray);
  } catch {
    // an address that was cut short
  }
  const undone = changes.filter(([name, fitted]) => (texts[name] ?? fitted) === fitted).map(([name, , before]) => [name, before]);
  return short({ ...texts, ...Object.fromEntries(undone) });
}

function warningsOf({ warnings, channel, trend, path_loss }, link) {
  return [
    ...warnings.map(({ message }) => message),
    channel.shadowing_sigma_db === undefined && "It found no shadowing apart from the fading, so the shadowing was cleared. Add some only for places that the log did not visit.",
    trend && !path_loss && `Its exponent of ${rounded(trend.exponent)} is not used: this link keeps its own path-loss model. Give the EIRP under Fit a log to use the log's.`,
    channel.separation && link.combiner === "none" && "The log has two antennas, and this link has one. Choose your receiver's combiner to use both.",
  ].filter(Boolean);
}

export function linkAddress(values, file, answer) {
  const [link, found] = [withoutEarlierFit(lastTextsOf("link")), findingsOf(values, answer)];
  const law = Object.fromEntries(Object.entries(pick(found, SHAPES)).map(([name, text]) => [name, text && Number(text)]));
  return addressOf("link", {
    ...link,
    ...found,
    fit_file: file.name,
    fit_law: fadingText({ ...law, model: found.model }),
    fit_warnings: warningsOf(answer, link).join("\n"),
    fit_changes: JSON.stringify(Object.entries(found).map(([name, text]) => [name, text, link[name] ?? null])),
  });
}
