/** Choosing a file or an example, and having the server read it. */
import { RemoteError } from "../client/mod.ts";
import { askedForKey, mayPass, messageOf, post, request, type Upload } from "./api.ts";
import { blamed } from "./blame.ts";
import { button, byId, html, setText } from "./dom.ts";
import { type Field, fieldFor, valueIn } from "./fields.ts";
import { clearPreview, showPreview } from "./preview.ts";
import type { Example, Preview, Schema } from "./protocol.ts";
import { save } from "./store.ts";

export interface Source extends Upload {
  /** Ties a saved fit to its data, which another tab may have replaced since. */
  id: string;
  name: string;
}

export interface DataListener {
  /** Other data is on its way, so any fit is void. */
  replaced(example?: Example): void;
  /** The same file is being read in another way. */
  reread(): void;
  read(source: Source, preview: Preview): void;
  toggle(column: string): void;
}

/** Not `crypto.randomUUID`, which a page served over plain HTTP lacks. */
const newId = (): string => crypto.getRandomValues(new Uint32Array(2)).join("-");

export function showChooser(shown: boolean): void {
  byId("chooser").hidden = !shown;
  byId("replace").ariaExpanded = String(shown);
  if (shown) scrollTo(0, 0);
}

function acceptDrops(take: (file: File) => void): void {
  const hover = (on: boolean): boolean => document.body.classList.toggle("dragging", on);
  document.ondragover = (event): void => {
    if (hover(event.dataTransfer?.types.includes("Files") ?? false)) event.preventDefault();
  };
  document.ondragleave = (event): unknown => event.relatedTarget ?? hover(false);
  document.ondrop = (event): void => {
    hover(false);
    const file = event.dataTransfer?.files[0];
    if (!file) return;
    event.preventDefault();
    take(file);
  };
}

export class DataPanel {
  #source?: Source;
  readonly #fields = new Map<string, Field>();
  /** Counts choices, so that a slow reply to an earlier one is dropped. */
  #turn = 0;

  constructor(
    examples: Example[],
    private readonly fileOptions: Schema,
    private readonly listener: DataListener,
  ) {
    const input = byId<HTMLInputElement>("file");
    const take = (file: File): Promise<void> =>
      this.#choose(file.name, () => Promise.resolve(file));
    byId("browse").onclick = (): void => input.click();
    input.onchange = (): void => {
      if (input.files?.[0]) take(input.files[0]);
      input.value = "";
    };
    acceptDrops(take);
    byId("replace").onclick = (): void => {
      showChooser(Boolean(byId("chooser").hidden));
      byId("browse").focus();
    };
    byId("examples").append(...examples.map((example) => this.#card(example)));
  }

  #card(example: Example): HTMLElement {
    const card = html(
      "button",
      { type: "button" },
      html("b", {}, example.title),
      html("span", {}, html("span", { class: "badge" }, example.method)),
      html("span", { class: "hint" }, example.about),
    );
    const file = async (): Promise<Blob> => (await request(`page/examples/${example.file}`)).blob();
    card.onclick = (): Promise<void> => this.#choose(example.file, file, example);
    return html("li", {}, card);
  }

  async #choose(name: string, get: () => Promise<Blob>, example?: Example): Promise<void> {
    const turn = ++this.#turn;
    try {
      // A copy, since a browser refuses to read a file again once it has changed on disk.
      const file = new Blob([await (await get()).arrayBuffer()]);
      if (turn !== this.#turn) return;
      setText("page-error", "");
      this.listener.replaced(example);
      const source = { id: newId(), name, file, reading: {} };
      save("source", source);
      const shown = this.show(source);
      byId("data-title").focus();
      await shown;
    } catch (error) {
      setText("page-error", `Cannot open ${name}. ${messageOf(error)}`);
      scrollTo(0, 0);
    }
  }

  /** Shows a source, new or saved. */
  show(source: Source): Promise<void> {
    this.#source = source;
    const reading = { ...source.reading };
    showChooser(false);
    byId("data").hidden = false;
    setText("data-title", source.name);
    const fields = Object.entries(this.fileOptions.properties ?? {}).map(([name, schema]) => {
      const changed = (text: string): void => {
        if (text === "") delete reading[name];
        else reading[name] = valueIn(schema, text);
      };
      this.#fields.set(name, fieldFor({ name, schema, text: `${reading[name] ?? ""}`, changed }));
      return this.#fields.get(name)!.element;
    });
    byId("reading-fields").replaceChildren(...fields);
    byId<HTMLDetailsElement>("reading").open = Object.keys(reading).length > 0;
    byId("reading-fields").onchange = (): void => {
      save("source", this.#source = { ...source, id: newId(), reading: { ...reading } });
      this.listener.reread();
      this.#read();
    };
    byId("bench").hidden = true;
    clearPreview("");
    return this.#read();
  }

  readonly #read = async (): Promise<void> => {
    const source = this.#source!, turn = ++this.#turn;
    setText("data-facts", "Reading…");
    setText("data-error", "");
    for (const field of this.#fields.values()) field.setError("");
    try {
      const preview = await post<Preview>("preview", { shownRows: 5 }, source);
      if (turn !== this.#turn) return;
      showPreview(preview, this.listener.toggle);
      byId("bench").hidden = false;
      this.listener.read(source, preview);
    } catch (error) {
      if (turn === this.#turn) this.#refused(error);
    }
  };

  #refused(error: unknown): void {
    byId("bench").hidden = true;
    clearPreview("Not read");
    if (askedForKey(error, this.#read)) return;
    const code = error instanceof RemoteError ? error.code : "", message = messageOf(error);
    const given = Object.keys(this.#source!.reading);
    const field = this.#fields.get(blamed(code, message, given) ?? "");
    if (field) field.setError(message);
    else setText("data-error", message);
    if (mayPass(error)) byId("data-error").append(". ", button("Try again", this.#read));
    else byId<HTMLDetailsElement>("reading").open = true;
  }
}
