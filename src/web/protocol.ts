/** What the page and its own routes say to each other. It is not part of the public API. */

/** Options as they were typed, by name. An option that was left alone is absent. */
export type Texts = Record<string, string>;

/** The part of JSON Schema that the form reads. */
export interface Schema {
  type?: string | string[];
  description?: string;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  anyOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
}

export interface MethodEntry {
  name: string;
  summary: string;
  options: Schema;
}

/** `GET /v1/methods` */
export interface MethodList {
  default: string;
  methods: MethodEntry[];
  fileOptions: Schema;
}

export interface Example {
  title: string;
  about: string;
  /** A file in `fixtures`. */
  file: string;
  method: string;
  texts: Texts;
}

/** `GET /page/setup` */
export interface Setup {
  examples: Example[];
  /** The schema of a chunk's budget. */
  budget: Schema;
}

export interface ColumnPreview {
  name: string;
  kind: "number" | "text";
  missing: number;
  /** What keeps a column of numbers from being fitted. It is no matter once that is ignored. */
  fault?: string;
  /** The first cells, with null for a missing one. Only the first columns have them. */
  cells?: (number | string | null)[];
}

/** `POST /page/preview` */
export interface Preview {
  rows: number;
  columns: ColumnPreview[];
  covariance: boolean;
  notes: string[];
}

/** `POST /page/options`: the typed request, or a message for each field that is at fault. */
export interface Checked {
  options: Record<string, unknown>;
  budget: { ms?: number; steps?: number };
  errors: Texts;
}

/** `POST /page/download` */
export interface Download {
  text: string;
}
