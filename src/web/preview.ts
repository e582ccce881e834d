/** The first rows of a table, and what each column will be to the fit. */
import { count, counted, figure } from "../model/prose/words.ts";
import { placesNamed } from "../table/selection.ts";
import { byId, html, setList, setText } from "./dom.ts";
import { namesIn } from "./fields.ts";
import type { ColumnPreview, Preview, Texts } from "./protocol.ts";

function factsOf({ rows, columns, covariance }: Preview): string {
  const text = columns.filter(({ kind }) => kind === "text").length;
  if (covariance) return `A covariance matrix of ${counted(columns.length - text, "variable")}`;
  const missing = columns.reduce((sum, column) => sum + column.missing, 0);
  return [
    counted(rows, "row"),
    counted(columns.length - text, "numeric column"),
    ...text > 0 ? [counted(text, "text column")] : [],
    missing > 0 ? counted(missing, "missing cell") : "no missing cells",
  ].join(" · ");
}

function cellOf(value: number | string | null): HTMLElement {
  if (value === null) return html("td", {}, html("span", { class: "gap" }, "missing"));
  return html("td", {}, typeof value === "number" ? figure(value, 7) : value);
}

function headOf({ name }: ColumnPreview, toggle: (name: string) => void): HTMLElement {
  // The Ignore field does the same by keyboard, without a tab stop for every column.
  const box = html("input", { type: "checkbox", tabindex: -1, "aria-label": `Use ${name}` });
  box.onchange = (): void => toggle(name);
  const label = html("label", { title: name }, html("span", {}, name), box);
  return html("th", { scope: "col" }, label, html("small"));
}

export function showPreview(preview: Preview, toggle: (name: string) => void): void {
  const shown = preview.columns.filter(({ cells }) => cells);
  const rows = (shown[0]?.cells ?? []).map((_, i) =>
    html("tr", {}, ...shown.map(({ cells }) => cellOf(cells![i])))
  );
  const head = html("thead", {}, html("tr", {}, ...shown.map((column) => headOf(column, toggle))));
  byId("preview").replaceChildren(html("table", {}, head, html("tbody", {}, ...rows)));
  setText("data-facts", factsOf(preview));
  const cut = shown.length < preview.columns.length
    ? [`The preview shows the first ${shown.length} columns. The fit sees them all.`]
    : [];
  setList("data-notes", [...preview.notes, ...cut]);
}

export function clearPreview(status: string): void {
  byId("preview").replaceChildren();
  setList("data-notes", []);
  setList("faults", []);
  setText("data-facts", status);
}

/** The columns that a list of names and patterns means. The fit reports one that matches nothing. */
function matching(names: string[], text: string | undefined): Set<string> {
  return new Set(
    namesIn(text).flatMap((given) => {
      try {
        return [...placesNamed(names, [given], "")].map((j) => names[j]);
      } catch {
        return [];
      }
    }),
  );
}

/** Marks the target, the columns left out, and those that need correcting or leaving out. */
export function showRoles({ columns }: Preview, texts: Texts): void {
  const names = columns.map(({ name }) => name), ignored = matching(names, texts.ignore);
  const selected = texts.select ? matching(names, texts.select).add(texts.target) : undefined;
  for (const name of names) if (selected?.has(name) === false) ignored.add(name);
  const byName = new Set(namesIn(texts.ignore));
  const faults = columns.flatMap(({ name, fault }) => fault && !ignored.has(name) ? [fault] : []);
  const more = faults.length > 3 ? [`And ${counted(faults.length - 3, "more column")}`] : [];
  setList("faults", [...faults.slice(0, 3), ...more]);
  const rows = [...byId("preview").querySelectorAll("tr")];
  [...rows[0]?.cells ?? []].forEach((head, j) => {
    const { name, kind, missing, fault } = columns[j], taken = fault ? "faulty" : kind;
    const role = ignored.has(name) ? "ignored" : name === texts.target ? "target" : taken;
    const box = head.querySelector("input")!;
    box.checked = role !== "ignored";
    // A tick cannot bring back what a pattern or a selection leaves out.
    box.disabled = !box.checked && !byName.has(name);
    head.querySelector("small")!.textContent = role +
      (missing ? `, ${count(missing)} missing` : "");
    for (const row of rows) row.cells[j].className = role;
  });
}
