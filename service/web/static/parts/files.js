// A view's own file. It stays while the page does; an address can hold only its name.
import { element } from "../dom.js";

const kept = new Map(); // by view

export const fileFields = (label) => [
  { name: "file", label, type: "file", pointer: /^(\/file)?$/ },
  { name: "file_name", type: "hidden", ofFile: true },
];

// Makes a view's prepare(). `forNewFile(texts)` gives the fields that must change when another file comes.
export const takingFiles = (view, forNewFile) => (form, startAfresh) => {
  const input = form.input("file");
  function take(files) {
    if (!files.length) return;
    const texts = form.texts();
    kept.set(view, new DataTransfer());
    kept.get(view).items.add(files[0]);
    input.files = kept.get(view).files;
    if (texts.file_name !== input.files[0].name) form.write({ ...texts, ...forNewFile(texts), file_name: input.files[0].name });
    startAfresh();
  }
  input.addEventListener("change", () => take(input.files));
  // Anywhere on the page, since a browser would leave it to open a file that misses the box.
  const page = document.querySelector("main");
  page.ondragover = (event) => input.isConnected && event.preventDefault();
  page.ondrop = (event) => {
    if (!input.isConnected || !event.dataTransfer.files.length) return;
    event.preventDefault();
    take(event.dataTransfer.files);
  };
  if (kept.get(view)?.files[0]?.name === form.texts().file_name) input.files = kept.get(view).files;
};

export const exampleLink = (view) => element("a", { href: `#${view}` }, "Back to the example");

export function askForFile(view, name) {
  const verdict = { text: `Choose ${name ?? "your file"} again.`, assumptions: "A browser does not keep a file over a reload, or in an address. Its settings are still here." };
  return { verdict, charts: [], actions: [exampleLink(view)] };
}

export function suggest(input, names) {
  const list = input.list ?? input.parentElement.appendChild(element("datalist", { id: `${input.id}-choices` }));
  input.setAttribute("list", list.id);
  list.replaceChildren(...names.map((value) => element("option", { value })));
}

export const stemOf = (file) => file.name.replace(/\.[^.]*$/, "");
