// The server says which warnings are doubts, and what the verdict is. The page shows that, and lets the user accept a doubt.
import { element } from "../dom.js";
import { listText, shareText } from "../numbers.js";

export const TONES = { pass: "good", fail: "bad", check: "check" };
export const acceptField = { name: "accept", label: "Doubts that you have accepted", type: "text", optional: true, isOwn: true, hint: "Delete one to take it back.", when: ({ accept }) => Boolean(accept) };
export const codesIn = (text) => text?.match(/[^\s,]+/g) ?? undefined;

// The button says this.
export const withoutAccept = (message) => message.replace(/ To let it stand, accept \w+\./, "");

// `doubt` is the warning's code, if it holds back the verdict.
export function warningItem(form, message, doubt) {
  const text = form.retell(withoutAccept(message));
  if (!doubt || !form.input("accept")) return element("li", {}, text);
  const onclick = () => form.change("accept", [...new Set(codesIn(`${form.input("accept").value} ${doubt}`))].join(", "));
  const button = element("button", { type: "button", onclick, title: "Let every doubt of this kind stand as a plain warning" }, "Accept");
  return element("li", { className: "doubt" }, element("span", {}, element("b", {}, "To check: "), text), button);
}

export function acceptedText(form) {
  const codes = codesIn(form.input("accept")?.value);
  return codes ? ` You have accepted ${listText(codes.map((code) => `“${code.replaceAll("_", " ")}”`))}.` : "";
}

// `text` is what the numbers say.
export const judged = (verdict, text) => ({ tone: TONES[verdict], text: verdict === "check" ? `Check the doubts below. By the numbers, ${text}` : text.replace(/^./, (first) => first.toUpperCase()) });

// A map has a verdict in each pixel, and no target for its whole area, so it is never green or red.
export function mapVerdict(header, text, isAllInDoubt = false) {
  const share = isAllInDoubt ? 1 : header("Share-To-Check");
  return share ? judged("check", `${text} The verdict is in doubt on ${shareText(share)} of the area.`) : { text };
}
