// A sheet's messages are written for all who send one. Here they speak of this page's menus, and of the user's own headings.
import { withoutAccept } from "../../parts/doubts.js";
import { labelOf, retold } from "../../wording.js";

export function tellerOf({ columns, known_columns }) {
  const fields = known_columns.map(({ name }) => ({ name, label: columns.find(({ column, is_doubt }) => column === name && !is_doubt)?.heading ?? labelOf(name) }));
  return (message) => retold(
    withoutAccept(message)
      .replace(/^Row \d+, column (?:(\w+): (?=\1))?/, "")
      .replace(/A sheet of dish links goes to [^.]*\./, "For a sheet of dish links, say so under “The rows are”.")
      .replace(/(ignore it: )?\brename '.*?=([^'=]*)'(?: or '.*?=[^'=]+')*/g, (_, ignore, column) => (column ? "choose what it is read as" : ignore ? "ignore it" : "choose “Ignore” for it"))
      .replace(/\baccept [a-z]+(_[a-z]+)+/g, "accept this warning")
      .replace(/\bset path_loss=\w+(\. The other models are [^.]*)?/, "choose it under “Path loss”"),
    fields,
  );
}
