// The menu of a view's presets, which are { plain: texts, practice: { label: texts }, figures: { label: texts } }.
import { byId, element } from "./dom.js";

const HEADINGS = { practice: "From practice", figures: "From D. B. da Costa's dissertation (Unicamp, 2006)" };
const CREDIT = "The settings of a figure in D. B. da Costa, Higher order statistics for Nakagami-m and Weibull fading channels, Unicamp, 2006.";
const PLAIN = "A plain start, for your own values";
const all = (presets) => ({ ...(presets.plain && { [PLAIN]: presets.plain }), ...presets.practice, ...presets.figures });

export const firstPreset = (presets) => Object.values(all(presets ?? {}))[0] ?? {};

export function presetMenu(presets, choose) {
  const { plain, ...examples } = presets;
  const groups = Object.entries(examples).map(([kind, group]) =>
    element("optgroup", { label: HEADINGS[kind] }, ...Object.keys(group).map((label) => element("option", {}, label))),
  );
  const own = element("option", { value: "", hidden: true }, "Your own values");
  const menu = element("select", { id: "preset", ariaLabel: "Preset" }, own, ...(plain ? [element("option", {}, PLAIN)] : []), ...groups);
  menu.addEventListener("input", (event) => {
    event.stopPropagation();
    choose(all(presets)[menu.value]);
  });
  const credit = element("p", { className: "hint", id: "credit", hidden: true }, CREDIT);
  return element("fieldset", {}, element("legend", {}, "Start from"), element("div", { className: "field wide" }, menu, credit));
}

export function showMatchingPreset(presets, form) {
  const label = Object.entries(all(presets)).find(([, texts]) => form.holds(texts))?.[0] ?? "";
  byId("preset").value = label;
  byId("credit").hidden = !presets.figures?.[label];
}
