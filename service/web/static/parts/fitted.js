// What a link remembers of the fit that it came from. The fit's warnings and doubts hold while any of its values is in use.
import { codesIn } from "./doubts.js";
import { fadingOf, fadingText } from "./fading.js";

const STORED = "fitCorrections"; // they are too large for an address, so they last as long as the browser's tab

// `fit_changes` lists what the fit changed, as [field, its text, the one before]. `fit_answer` is what a network takes of it.
export const fitFields = ["fit_file", "fit_law", "fit_warnings", "fit_changes", "fit_answer"].map((name) => ({ name, type: "hidden" }));

function jsonIn(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null; // there is none, or the address was cut short
  }
}

export const changesOf = ({ fit_changes }) => [jsonIn(fit_changes) ?? []].flat().filter(Array.isArray);
const isUnchanged = (values, name) => changesOf(values).some(([field, text]) => field === name && text && values[name] === Number(text));

export const lawIsFitted = (values) => "fit_law" in values && values.fit_law === fadingText(fadingOf(values));
export const lossIsFitted = (values) => ["exponent", "reference_distance_m", "reference_loss_db"].every((name) => isUnchanged(values, name));
const isInUse = (values) => lawIsFitted(values) || ["shadowing_sigma_db", "exponent", "reference_loss_db"].some((name) => isUnchanged(values, name));
const answerOf = (values) => (isInUse(values) ? jsonIn(values.fit_answer) : null);

function doubtsOf(values) {
  const accepted = codesIn(values.accept) ?? [];
  return (answerOf(values)?.warnings ?? []).map(({ code, message }) => ({ code, message, is_doubt: !accepted.includes(code) }));
}

export const fitIsInDoubt = (values) => doubtsOf(values).some(({ is_doubt }) => is_doubt);

// Where the view sends the fit along, the server repeats its doubts.
export function fitWarnings(values, sendsFit) {
  const plain = (isInUse(values) && values.fit_warnings?.split("\n").map((message) => ({ message }))) || [];
  return [...(sendsFit ? [] : doubtsOf(values)), ...plain].map((each) => ({ ...each, message: `From the fit of ${values.fit_file}: ${each.message}` }));
}

// For the routes that take no fit: the same answer, with its verdict held back as a network's would be.
export function heldBack(answer, values, api) {
  const measured_m = lossIsFitted(values) && answerOf(values)?.trend?.measured_to_m;
  const code = "beyond_measurements";
  const isBeyond = answer.verdict === "pass" && measured_m && values.distance_m > 2 * measured_m && !codesIn(values.accept)?.includes(code);
  if (isBeyond) api.note([{ code, is_doubt: true, message: `This is over twice as far as ${values.fit_file} reaches, which is ${Math.round(measured_m)} m. Measure further out.` }]);
  return answer.verdict && (isBeyond || fitIsInDoubt(values)) ? { ...answer, verdict: "check" } : answer;
}

export const keepCorrections = (fit_answer, corrections) => sessionStorage.setItem(STORED, JSON.stringify({ fit_answer, corrections }));

// As a network's first request. The form's own values come after it.
export function fitRequestOf(values) {
  const answer = answerOf(values);
  if (!answer) return null;
  const stored = lossIsFitted(values) ? jsonIn(sessionStorage.getItem(STORED)) : null;
  return { ...answer, fits: [], channel: {}, corrections: stored?.fit_answer === values.fit_answer ? stored.corrections : undefined };
}
