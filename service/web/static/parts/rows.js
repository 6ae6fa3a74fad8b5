// What the views of many links share: a verdict over all of them, and each one's own.
import { element } from "../dom.js";
import { countText, listText } from "../numbers.js";
import { TONES } from "./doubts.js";

const SAID = {
  passing: ["passes", "pass"], failing: ["fails", "fail"], to_check: ["needs a check", "need a check"],
  no_target: ["has no target", "have no target"], errors: ["has an error", "have an error"],
};

// `counts` are by the keys above. It is green only if every row passes.
export function countsVerdict(noun, counts) {
  const kinds = Object.keys(SAID).filter((kind) => counts[kind]);
  const total = kinds.reduce((sum, kind) => sum + counts[kind], 0);
  const said = kinds.map((kind) => `${countText(counts[kind])} ${SAID[kind][counts[kind] === 1 ? 0 : 1]}`);
  const text = [`The file has no ${noun}s.`, `The one ${noun}${said[0]?.slice(1)}.`][total] ?? `Of ${countText(total)} ${noun}s, ${listText(said)}.`;
  return { text, tone: counts.failing || counts.errors ? "bad" : counts.to_check ? "check" : total && counts.passing === total ? "good" : "" };
}

const MARKS = { pass: "✓ Pass", fail: "✗ Fail", check: "? Check" };

export function verdictCell({ verdict, error }, remark = "") {
  const [className, text] = error ? ["bad", "Error"] : [TONES[verdict] ?? "", MARKS[verdict] ?? "No target"];
  return element("b", { className }, remark && !error ? `${text}: ${remark}` : text);
}

export const firstSentence = (text) => text.split(/(?<=\.) (?=[A-Z])/)[0];

// `rows` are the first of `count`.
export function passedOverText(rows, count) {
  const [which, were] = count > 1 ? ["Rows", "were taken for totals or notes, and have"] : ["Row", "was taken for a total or a note, and has"];
  return `${which} ${listText([...rows, ...(count > rows.length ? [`${countText(count - rows.length)} more`] : [])])} ${were} no verdict. To have such a row computed, give it another name.`;
}
