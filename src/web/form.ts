/** The method and its options. */
import { blamed } from "./blame.ts";
import { byId, html, setText } from "./dom.ts";
import { COLUMN_LISTS, COLUMN_ROLES, type Field, fieldFor, namesIn, namesText } from "./fields.ts";
import type { ColumnPreview, MethodEntry, Schema, Texts } from "./protocol.ts";

/** The form as it was filled in. */
export interface Choices {
  method: string;
  texts: Texts;
  budget: Texts;
}

/** Short chunks make a reload or a lost connection cheap, and cost little. */
const DEFAULT_BUDGET: Texts = { ms: "1000" };
const BUDGET_LABELS: Texts = { ms: "Time for each chunk", steps: "Steps in each chunk" };

/** What most fits need, in the order shown. Other options wait under "More options". */
const MAIN = (
  "target family components nonzeros sparsity coefficientSparsity grouping smoothness " +
  "loadingShare variableShare nonNegative scale transform select ignore missing"
).split(" ");
/** These describe the data, so they outlast a change of method. A penalty's meaning does not. */
const KEPT = [
  ...COLUMN_LISTS,
  ...COLUMN_ROLES,
  ..."components center scale transform categories resamples seed".split(" "),
];
/** The method that the page starts with, which needs only to be told what is wanted of which columns. */
export const FIRST = {
  method: "auto",
  main: ["target", "components", "select", "ignore", "resamples"],
};

export class OptionsForm {
  choices: Choices;
  #columns: ColumnPreview[] = [];
  readonly #fields = new Map<string, Field>();
  readonly #method = byId<HTMLSelectElement>("method");

  constructor(
    private readonly methods: MethodEntry[],
    private readonly budget: Schema,
    private readonly changed: () => void,
  ) {
    this.choices = { method: methods[0].name, texts: {}, budget: { ...DEFAULT_BUDGET } };
    this.#method.append(...methods.map(({ name }) => html("option", { value: name }, name)));
    this.#method.onchange = (): void => {
      const kept = Object.entries(this.choices.texts).filter(([name]) => KEPT.includes(name));
      const method = this.#method.value, { missing } = this.choices.texts;
      const policies = methods.find(({ name }) => name === method)?.options.properties?.missing;
      if (policies?.enum?.includes(missing) && missing !== policies.default) {
        kept.push(["missing", missing]);
      }
      this.fill({ method, texts: Object.fromEntries(kept) });
    };
  }

  get #entry(): MethodEntry {
    return this.methods.find(({ name }) => name === this.choices.method) ?? this.methods[0];
  }

  /** The choices that the method takes. Others are only remembered, for a change back. */
  get given(): Choices {
    const { properties = {} } = this.#entry.options;
    const taken = Object.entries(this.choices.texts).filter(([name]) => name in properties);
    return { ...this.choices, method: this.#entry.name, texts: Object.fromEntries(taken) };
  }

  fill(choices: Partial<Choices>): void {
    this.choices = structuredClone({ ...this.choices, ...choices });
    this.#build();
    this.changed();
  }

  /** Offers a table's columns, and forgets those of another table. */
  setColumns(columns: ColumnPreview[]): void {
    this.#columns = columns;
    const known = new Set(columns.map(({ name }) => name)), texts = { ...this.choices.texts };
    for (const list of COLUMN_LISTS) {
      texts[list] = namesText(
        namesIn(texts[list]).filter((name) => known.has(name) || name.includes("*")),
      );
    }
    for (const role of COLUMN_ROLES) if (!known.has(texts[role])) texts[role] = "";
    this.fill({ texts });
  }

  toggleIgnored(column: string): void {
    const names = new Set(namesIn(this.choices.texts.ignore));
    if (!names.delete(column)) names.add(column);
    this.#fields.get("ignore")?.show(this.choices.texts.ignore = namesText([...names]));
    this.changed();
  }

  #build(): void {
    const { name: method, summary, options: { properties = {}, required = [] } } = this.#entry;
    this.#method.value = method;
    setText("method-hint", summary);
    this.#fields.clear();
    this.showErrors({});
    const make = (name: string, schema: Schema, texts: Texts, label?: string): HTMLElement => {
      const field = fieldFor({
        name,
        schema,
        label,
        text: texts[name],
        required: required.includes(name) && schema.default === undefined,
        columns: this.#columns,
        changed: (text) => {
          texts[name] = text;
          field.setError("");
          this.changed();
        },
      });
      this.#fields.set(name, field);
      return field.element;
    };
    const names = Object.keys(properties).filter((name) => name !== "method");
    const option = (name: string): HTMLElement => make(name, properties[name], this.choices.texts);
    const main = method === FIRST.method ? FIRST.main : MAIN;
    byId("main-fields").replaceChildren(...main.filter((n) => names.includes(n)).map(option));
    byId("more-fields").replaceChildren(...names.filter((n) => !main.includes(n)).map(option));
    byId("budget-fields").replaceChildren(
      ...Object.entries(this.budget.properties ?? {}).map(([name, schema]) =>
        make(name, schema, this.choices.budget, BUDGET_LABELS[name])
      ),
    );
  }

  /** Puts each message beside its field. One that has no field goes above the button. */
  showErrors(errors: Texts): void {
    for (const [name, field] of this.#fields) field.setError(errors[name] ?? "");
    const strays = Object.keys(errors).filter((name) => !this.#fields.has(name));
    setText("options-error", strays.map((name) => errors[name]).join(". "));
    this.#method.ariaInvalid = String("method" in errors);
    const faulty = [...this.#fields].filter(([name]) => name in errors);
    for (const [, field] of faulty.reverse()) field.reveal();
  }

  /** Shows a refusal beside the field that it is about, and says whether there is one. */
  blame(code: string, message: string): boolean {
    const name = blamed(code, message, [
      "method",
      ...Object.keys(this.#entry.options.properties ?? {}),
    ]);
    if (name) this.showErrors({ [name]: message });
    return name !== undefined;
  }
}
