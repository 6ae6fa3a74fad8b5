// Ties the address, the form and the results together.
// A view has a title, an intro, groups of fields, perhaps presets, and draw(): it yields a picture, then perhaps a fuller one.
import { apiKey, Conversation, Problem } from "./api.js";
import { asCsv, drawCharts, fitWidths } from "./charts.js";
import { byId, element } from "./dom.js";
import { Form } from "./form.js";
import correlation from "./views/correlation.js";
import diversity from "./views/diversity.js";
import fit from "./views/fit.js";
import link from "./views/link.js";
import phase from "./views/phase.js";

const VIEWS = { diversity, correlation, phase, link, fit };
const TYPING_PAUSE_MS = 250;
let name, form, shown, running, timer;

function open() {
  const [wanted, query] = location.hash.slice(1).split("?");
  name = Object.hasOwn(VIEWS, wanted) ? wanted : "diversity";
  const view = VIEWS[name];
  document.title = `${view.title} · fadestat`;
  byId("intro").textContent = view.intro;
  for (const anchor of byId("views").children) anchor.ariaCurrent = anchor.hash.split("?")[0] === `#${name}` ? "page" : null;
  form = new Form(byId("fields"), view.groups);
  form.write(Object.fromEntries(new URLSearchParams(query)));
  if (view.presets) byId("fields").prepend(presetMenu(view.presets));
  view.prepare?.(form, redraw);
  show({ charts: [] }, null);
  redraw();
}

function presetMenu(presets) {
  const options = Object.keys(presets).map((label) => element("option", {}, label));
  const menu = element("select", { id: "preset" }, element("option", { value: "" }, "Choose a figure…"), ...options);
  menu.addEventListener("input", (event) => {
    event.stopPropagation();
    form.write(presets[menu.value] ?? {});
    redraw();
  });
  const label = element("label", { htmlFor: "preset" }, "From the dissertation");
  return element("fieldset", {}, element("legend", {}, "Preset"), element("div", { className: "field wide" }, label, menu));
}

function beginChange() {
  clearTimeout(timer);
  running?.abort();
  byId("output").ariaBusy = "true";
  byId("status").textContent = "Computing…";
  byId("curl").hidden = true;
  setStale(true);
}

function setStale(stale) {
  byId("results").classList.toggle("stale", stale);
  byId("copy-curl").disabled = byId("download").disabled = stale;
}

async function redraw() {
  beginChange();
  const { signal } = (running = new AbortController());
  const query = new URLSearchParams(form.changedTexts()).toString();
  history.replaceState(null, "", `#${name}${query && "?"}${query}`);
  byId("views").querySelector("[aria-current]").href = location.hash; // coming back finds the view as it was left
  byId("failure").textContent = "";
  const values = form.read();
  let status = values ? "" : "Check the marked field.";
  try {
    const conversation = new Conversation(signal);
    for await (const picture of values ? VIEWS[name].draw(values, conversation) : []) {
      if (signal.aborted) return; // a newer change owns the page
      setStale(false);
      await show(picture, conversation);
    }
  } catch (error) {
    if (!signal.aborted) status = report(error);
  }
  if (signal.aborted) return;
  byId("status").textContent = status;
  byId("output").ariaBusy = "false";
}

function show(picture, conversation) {
  shown = { ...picture, curl: conversation?.curl };
  byId("warnings").replaceChildren(...[...(conversation?.warnings ?? [])].map((text) => element("li", {}, text)));
  byId("summary").replaceChildren(...(picture.summary ?? []));
  return drawCharts(byId("charts"), picture.charts);
}

function report(error) {
  if (!(error instanceof Problem)) {
    byId("failure").textContent = `No answer could be drawn: ${error.message}`;
  } else if (error.status === 401) {
    byId("key-form").hidden = false;
    byId("key-error").textContent = apiKey.get() ? "That key was refused." : "";
    byId("key").focus();
  } else {
    const unplaced = error.errors.filter((each) => !form.showError(each));
    byId("failure").textContent = unplaced.map((each) => each.detail).join(" ");
    if (!unplaced.length) return "Check the marked field.";
  }
  return "";
}

async function copyCurl() {
  const box = Object.assign(byId("curl"), { value: shown.curl, hidden: false });
  try {
    await navigator.clipboard.writeText(shown.curl);
    byId("status").textContent = "Copied.";
  } catch {
    box.select(); // browsers give no clipboard to a page served over plain HTTP from another host
    byId("status").textContent = "Press Ctrl+C to copy.";
  }
}

function download() {
  const href = URL.createObjectURL(new Blob(["\ufeff", asCsv(shown.charts, shown.rows)], { type: "text/csv" }));
  element("a", { href, download: `fadestat-${name}.csv` }).click();
  URL.revokeObjectURL(href);
}

byId("views").append(...Object.entries(VIEWS).map(([key, view]) => element("a", { href: `#${key}` }, view.title)));
byId("fields").addEventListener("submit", (event) => event.preventDefault());
byId("fields").addEventListener("input", () => {
  if (byId("preset")) byId("preset").value = "";
  beginChange();
  timer = setTimeout(redraw, TYPING_PAUSE_MS);
});
byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  apiKey.set(byId("key").value.replace(/[^!-~]/g, ""));
  byId("key-form").hidden = true;
  redraw();
});
byId("copy-curl").addEventListener("click", copyCurl);
byId("download").addEventListener("click", download);
addEventListener("hashchange", open);
addEventListener("resize", () => fitWidths(byId("charts")));
open();
