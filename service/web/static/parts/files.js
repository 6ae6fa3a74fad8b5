// A view's own files. They stay while the page does; an address can hold only their names.
import { addressOf } from "../addresses.js";
import { Conversation } from "../api.js";
import { byId, element } from "../dom.js";

const kept = new Map(); // by view and field
const namesOf = (files) => files?.map(({ name }) => name).join(", ");

export const keepFile = (view, name, files) => kept.set(`${view}/${name}`, files);

// Our results for a file are named after it, and a browser may add a number to that.
const RESULTS = /(-results([ -]?\(\d+\)|-\d+)?)+$/;
const stemOfName = (name) => name.replace(/\.[^.]*$/, "");

function areOnePlan(...names) {
  const stems = names.map(stemOfName);
  return names[0] === names[1] || (stems.some((stem) => RESULTS.test(stem)) && new Set(stems.map((stem) => stem.replace(RESULTS, ""))).size === 1);
}

export const fileFields = (label, { name = "file", ...more } = {}) => [
  { name, label, type: "file", pointer: /^(\/file(\/\d+)?)?$/, ...more },
  { name: `${name}_name`, type: "hidden", ofFile: true },
];

// Makes a view's prepare(). For each file field, `forNewFile[name](texts)` gives what must change when another file comes.
// Our own download is no other file, though it may be of another kind.
export const takingFiles = (view, forNewFile) => (form, startAfresh) => {
  const names = Object.keys(forNewFile);
  const unaimed = (chosen) => (names.includes("file") ? "file" : (names.find((name) => !chosen(name)) ?? names.at(-1)));
  function take(name, given) {
    const [texts, files] = [form.texts(), [...given].slice(0, form.input(name).multiple ? undefined : 1)];
    if (!files.length) return;
    keepFile(view, name, files);
    form.hold(name, files);
    const [before, now] = [texts[`${name}_name`], namesOf(files)];
    if (before !== now) {
      const changes = Object.entries(forNewFile[name](texts)).filter(([field]) => !areOnePlan(before, now) || field.endsWith("sheet"));
      form.write({ ...texts, ...Object.fromEntries(changes), [`${name}_name`]: now });
    }
    startAfresh();
  }
  for (const name of names) {
    form.input(name).addEventListener("change", ({ target }) => take(name, target.files));
    const files = kept.get(`${view}/${name}`);
    if (namesOf(files) === form.texts()[`${name}_name`]) form.hold(name, files);
  }
  // Anywhere on the page, since a browser would leave it to open a file that misses the box.
  const isOpen = () => form.input(names[0]).isConnected;
  byId("explorer").ondragover = (event) => isOpen() && event.preventDefault();
  byId("explorer").ondrop = (event) => {
    const { files } = event.dataTransfer;
    if (!isOpen() || !files.length) return;
    event.preventDefault();
    const chosen = (name) => form.texts()[`${name}_name`];
    const aimedAt = names.find((name) => form.input(name).parentElement.contains(event.target));
    take(aimedAt ?? names.find((name) => areOnePlan(chosen(name), files[0].name)) ?? unaimed(chosen), files);
  };
};

// Under a file field, and not among the results, so that it is there even when the user's own file is refused.
export function offerTemplate(input, kindOf, download) {
  const fetched = async (kind, format) => [await new Conversation().fileFrom("template", [["kind", kind], ["format", format]]), `${kind}.${format}`];
  const buttons = [["Excel", "xlsx"], ["CSV", "csv"]].map(([label, format]) => (
    element("button", { type: "button", ariaLabel: `Template as ${label}`, onclick: () => download(() => fetched(kindOf(), format)) }, label)
  ));
  input.parentElement.append(element("p", { className: "hint template" }, "Or fill in our template:", ...buttons));
}

// A column's place may have changed since a correction was saved, so the user is asked before any result is shown.
export function askAboutPlace(text, answers) {
  const assumptions = "A correction names this column by its place, which is another column once the columns have moved.";
  return { verdict: { text, assumptions }, charts: [], actions: Object.entries(answers).map(([label, onclick]) => element("button", { type: "button", onclick }, label)) };
}

export const exampleLink = (view, texts) => element("a", { href: addressOf(view, texts) }, "Back to the example");

export function askForFile(name, backToExample) {
  const verdict = { text: `Choose ${name ?? "your file"} again.`, assumptions: "A browser does not keep a file over a reload, or in an address. Its settings are still here." };
  return { verdict, charts: [], actions: [backToExample] };
}

export function suggest(input, names) {
  const list = input.list ?? input.parentElement.appendChild(element("datalist", { id: `${input.id}-choices` }));
  input.setAttribute("list", list.id);
  list.replaceChildren(...names.map((value) => element("option", { value })));
}

export const stemOf = (file) => stemOfName(file.name);

export const mapDownloads = (mapAs, name) => [["GeoTIFF", "geotiff", "tif"], ["KMZ", "kmz", "kmz"]].map(([label, format, suffix]) => (
  { label: `Download ${label}`, run: async () => [(await mapAs(format)).blob, `${name}.${suffix}`] }
));

let pictureUrl;

export function mapFigure(caption, blob) {
  URL.revokeObjectURL(pictureUrl);
  pictureUrl = URL.createObjectURL(blob);
  const image = element("a", { href: pictureUrl, target: "_blank", title: "Open at full size" }, element("img", { src: pictureUrl, alt: `${caption}, as a map with a legend` }));
  return element("figure", { className: "card wide" }, element("figcaption", {}, caption), image);
}
