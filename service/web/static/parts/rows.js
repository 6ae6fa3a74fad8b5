// What the views of many links share: a verdict over all of them, each one's own, and the doubts that hold a pass back.
import { element } from "../dom.js";
import { countText, listText } from "../numbers.js";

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

const MARKS = { pass: ["good", "✓ Pass"], fail: ["bad", "✗ Fail"], check: ["check", "? Check"] };

export function verdictCell({ verdict, error }, remark = "") {
  const [className, text] = error ? ["bad", "Error"] : (MARKS[verdict] ?? ["", "No target"]);
  return element("b", { className }, remark && !error ? `${text}: ${remark}` : text);
}

export const firstSentence = (text) => text.split(/(?<=\.) (?=[A-Z])/)[0];

export const acceptField = { name: "accept", label: "Warnings that you have accepted", type: "text", optional: true, wide: true, when: ({ accept }) => Boolean(accept) };

export function acceptButton(form, code, label = "Accept") {
  const onclick = () => form.change("accept", [...new Set([...form.input("accept").value.split(/\s*,\s*/).filter(Boolean), code])].join(", "));
  return element("button", { type: "button", onclick }, label);
}
