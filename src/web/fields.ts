/** A form's fields, generated from JSON Schema. The server reads their text as it reads flags. */
import { capitalised } from "../model/prose/words.ts";
import { button, html } from "./dom.ts";
import { labelOf } from "./format.ts";
import type { ColumnPreview, Schema } from "./protocol.ts";

export interface Field {
  element: HTMLElement;
  /** Shows a message beside the field, or with "" takes it away. */
  setError(message: string): void;
  /** Opens whatever hides the field, and puts the cursor in it. */
  reveal(): void;
  /** Shows a text that was changed from elsewhere. */
  show(text: string): void;
}

export interface FieldSpec {
  name: string;
  schema: Schema;
  text?: string;
  label?: string;
  required?: boolean;
  columns?: ColumnPreview[];
  /** Hears of each edit. The empty text means "left alone". */
  changed(text: string): void;
}

interface Control {
  input: HTMLInputElement | HTMLSelectElement;
  /** What stands in the field, if that is more than the input. */
  parts?: Node[];
  show?(text: string): void;
}

/** A longer list is slow to open and no help. The name is then typed. */
const MOST_CHOICES = 3000;

/** The options that name several columns, and those that name one. */
export const COLUMN_LISTS = ["select", "ignore"], COLUMN_ROLES = ["target", "rowWeights", "foldBy"];

function branches(schema: Schema): Schema[] {
  return schema.anyOf?.flatMap(branches) ?? [schema];
}

/** A text as the truth value, number or list that the schema takes, or else as it is. */
export function valueIn(schema: Schema, text: string): unknown {
  const { items } = schema;
  if (items) return text.split(",").map((item) => valueIn(items, item.trim()));
  const types = branches(schema).flatMap(({ type }) => type);
  if (types.includes("boolean") && /^(true|false)$/.test(text)) return text === "true";
  const numeric = types.includes("number") || types.includes("integer");
  return numeric && /^\s*-?\d+(\.\d+)?\s*$/.test(text) ? Number(text) : text;
}

function select(choices: [string, string][], changed: (text: string) => void): HTMLSelectElement {
  const input = html(
    "select",
    {},
    ...choices.map(([value, text]) => html("option", { value }, text)),
  );
  input.onchange = (): void => changed(input.value);
  return input;
}

function checkbox({ schema, changed }: FieldSpec): Control {
  const input = html("input", { type: "checkbox" }), usual = schema.default === true;
  input.onchange = (): void => changed(input.checked === usual ? "" : String(input.checked));
  return { input, show: (text) => input.checked = text === "" ? usual : text === "true" };
}

function menu(
  { schema, required, changed }: FieldSpec,
  values: unknown[],
  blank: string = "default",
): Control {
  const usual = String(schema.default ?? (required ? "Choose…" : blank));
  const others = values.map(String).filter((value) => value !== String(schema.default));
  return { input: select([["", usual], ...others.map((v): [string, string] => [v, v])], changed) };
}

/** The names in the text of a list of columns. */
export function namesIn(text: string | undefined): string[] {
  return text ? JSON.parse(text) : [];
}

export function namesText(names: string[]): string {
  return names.length > 0 ? JSON.stringify(names) : "";
}

function columnList({ name: option, columns = [], changed }: FieldSpec): Control {
  let chosen: string[] = [];
  const chips = html("div", { class: "row chips" });
  const show = (text: string): void => {
    chosen = namesIn(text);
    chips.replaceChildren(...chosen.map((name) => {
      const chip = button(`${name} ×`, () => {
        set(chosen.filter((other) => other !== name));
        input.focus();
      });
      chip.ariaLabel = `Take ${name} out of ${option}`;
      return chip;
    }));
  };
  const set = (names: string[]): void => {
    show(namesText(names));
    changed(namesText(names));
  };
  const list = html("datalist", { id: `${option}-columns` });
  list.append(...columns.slice(0, MOST_CHOICES).map(({ name }) => html("option", { value: name })));
  const input = html("input", {
    list: list.id,
    placeholder: "Add a column, or a pattern with *",
    autocomplete: "off",
  });
  const add = (): void => {
    if (input.value.trim()) set([...new Set([...chosen, input.value.trim()])]);
    input.value = "";
  };
  input.onchange = add;
  input.onkeydown = (event): void => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    add();
  };
  return { input, parts: [input, list, chips], show };
}

function placeholderOf({ schema, required }: FieldSpec): string {
  const usual = schema.default;
  if (typeof usual === "number") {
    return usual > 0 && usual < 1e-4 ? usual.toExponential() : `${usual}`;
  }
  if (usual !== undefined) return typeof usual === "string" ? usual : JSON.stringify(usual);
  if (required) return "";
  return branches(schema).some((branch) => branch.const === "auto") ? "auto" : "default";
}

function textBox(spec: FieldSpec): Control {
  const { name, schema, changed } = spec, kinds = branches(schema);
  const input = html("input", {
    placeholder: placeholderOf(spec),
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
  input.oninput = (): void => changed(input.value);
  const parts: Node[] = [input];
  const words = kinds.flatMap((kind) => kind.enum ?? []);
  if (words.length > 0) {
    input.setAttribute("list", `${name}-words`);
    const suggestions = words.map((word) => html("option", { value: String(word) }));
    parts.push(html("datalist", { id: `${name}-words` }, ...suggestions));
  }
  if (name !== "start" && !kinds.some((kind) => kind.items?.type === "array")) {
    return { input, parts };
  }

  // Earlier results, graphs and matrices are too long to type.
  const picker = html("input", { type: "file", accept: ".json", hidden: true });
  picker.onchange = async (): Promise<void> => {
    const text = await picker.files?.[0]?.text();
    if (text !== undefined) changed(input.value = text.replace(/\s*\n\s*/g, " "));
    picker.value = "";
  };
  const open = button("Open…", () => picker.click());
  open.ariaLabel = `Open a JSON file for ${name}`;
  return { input, parts: [html("div", { class: "row" }, ...parts, open, picker)] };
}

function controlFor(spec: FieldSpec): Control {
  const { name, schema, columns } = spec, kinds = branches(schema);
  if (columns && COLUMN_LISTS.includes(name)) return columnList(spec);
  if (columns && COLUMN_ROLES.includes(name) && columns.length <= MOST_CHOICES) {
    return menu(spec, columns.map(({ name }) => name), "none");
  }
  if (name === "transform") return menu(spec, schema.enum ?? [], "none");
  if (schema.type === "boolean") {
    return schema.default === undefined && name !== "covariance"
      ? menu(spec, [true, false])
      : checkbox(spec);
  }
  if (kinds.every((kind) => kind.enum || kind.const !== undefined)) {
    return menu(spec, kinds.flatMap((kind) => kind.enum ?? [kind.const]));
  }
  return textBox(spec);
}

export function fieldFor(spec: FieldSpec): Field {
  const { input, parts = [input], show = (text: string) => input.value = text } = controlFor(spec);
  const id = input.id = `field-${spec.name}`;
  const label = html("label", { for: id }, spec.label ?? labelOf(spec.name));
  // A remark about a flag is no help here.
  const about = spec.schema.description?.replace(/ \(--[^)]*\)/, "") ?? "";
  const hint = html("p", { class: "hint", id: `${id}-hint` }, about);
  const error = html("p", { class: "error", id: `${id}-error`, role: "alert" });
  input.setAttribute("aria-describedby", `${error.id} ${hint.id}`);
  input.required = spec.required ?? false;
  const inline = input.type === "checkbox";
  if (inline) label.prepend(input);
  const element = html("div", { class: "field" }, label, ...inline ? [] : parts, error, hint);
  show(spec.text ?? "");
  return {
    element,
    show,
    setError(message: string): void {
      error.textContent = capitalised(message);
      input.ariaInvalid = String(message !== "");
    },
    reveal(): void {
      element.closest("details")?.setAttribute("open", "");
      input.focus({ preventScroll: true });
      element.scrollIntoView({ block: "center" });
    },
  };
}
