/** JSON, parsed piece by piece so that other tasks get their turn, and within limits. */
import { InputError, quote } from "../../../errors.ts";
import { checkCells, type Limits } from "../limits.ts";
import { LongText } from "../long_text.ts";

/** A list or an object with nothing nested in it, which the runtime parses far faster. */
const FLAT = /\[[^[\]{}]*\]|\{[^[\]{}]*\}/y;
const WORD = /[^\s,:[\]{}"]+/y;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
/** As much of a string as is there, without cutting an escape. */
const STRING_PART = /[^"\\]*(?:\\(?:u.{4}|[^u])[^"\\]*)*/sy;
const WORDS = new Map<string, unknown>([["true", true], ["false", false], ["null", null]]);

/** A list, an object or a key takes about as much memory as this many plain values. */
const HEAVY = 8;
const LONG_STRING = 1 << 20;

type Container = unknown[] | Record<string, unknown> | Map<string, unknown>;

export interface JsonHandler {
  /** Takes each outermost value. */
  value(value: unknown): void;
  /**
   * Marks the input as a data file. This takes each list or object within an outermost list, which
   * then does not keep it. Several values, comments, trailing commas and NaN are allowed, and an
   * object may come as a Map, which keeps numeric keys in their order.
   */
  item?(item: Container): void;
  /** A long string under this key comes as a `LongText`. */
  longKey?: string;
}

export class JsonParser {
  readonly #handler: JsonHandler;
  readonly #limits: Limits;
  readonly #open: { container: Container; key: string }[] = [];
  #expected: "value" | "key" | "colon" | "comma" | "end" = "value";
  #justOpened = false;
  /** The parts of the string being read, so far. */
  #string: string[] | undefined;
  #rest = "";
  #line = 1;
  /** The weight of what is held, in plain values. */
  #values = 0;

  constructor(handler: JsonHandler, limits: Limits) {
    this.#handler = handler;
    this.#limits = limits;
  }

  write(piece: string): void {
    const text = this.#rest + piece;
    let at = 0;
    for (let from = -1; at > from && at < text.length;) at = this.#token(text, from = at);
    this.#rest = text.slice(at);
    if (this.#rest.length > 10_000) this.#fail(`has ${quote(this.#rest)}, which is too long`);
  }

  end(): void {
    if (this.#string === undefined) this.write("\n");
    const whole = this.#handler.item || this.#expected === "end";
    if (!whole || this.#open.length > 0 || this.#string !== undefined) this.#fail("ends too early");
  }

  #fail(what: string): never {
    throw new InputError("invalid_json", `The JSON is not valid: line ${this.#line} ${what}`);
  }

  #unexpected(found: string): never {
    const due = {
      value: "a value",
      key: "a name in double quotes",
      colon: "a colon",
      comma: "a comma or a closing bracket",
      end: "nothing more",
    };
    this.#fail(`has ${quote(found)} where ${due[this.#expected]} is due`);
  }

  /** Reads what begins at `at`, and gives where it ends: `at` itself if more text is needed. */
  #token(text: string, at: number): number {
    if (this.#string !== undefined) return this.#stringPart(text, at);
    const character = text[at], top = this.#open.at(-1), lenient = this.#handler.item;
    const listing = Array.isArray(top?.container);
    if (character === "\n") this.#line++;
    else if (character === " " || character === "\t" || character === "\r") return at + 1;
    else if (character === "," && this.#expected === "comma") {
      this.#expected = listing ? "value" : "key";
    } else if (character === ":" && this.#expected === "colon") this.#expected = "value";
    else if (character === '"' && (this.#expected === "value" || this.#expected === "key")) {
      this.#string = [];
    } else if (top && character === (listing ? "]" : "}")) {
      const empty = (lenient || this.#justOpened) && this.#expected === (listing ? "value" : "key");
      if (!empty && this.#expected !== "comma") this.#unexpected(character);
      this.#put(this.#open.pop()!.container);
    } else if (lenient && (character === "/" || character === "`" || character === "#")) {
      return Math.max(at, text.indexOf("\n", at));
    } else if (lenient && !top && character === ",") return at + 1;
    else if (this.#expected !== "value") this.#unexpected(character);
    else if (character === "[" || character === "{") return this.#container(text, at);
    else return this.#word(text, at);
    return at + 1;
  }

  #word(text: string, at: number): number {
    WORD.lastIndex = at;
    const word = WORD.exec(text)?.[0] ?? this.#unexpected(text[at]);
    if (at + word.length === text.length) return at;
    const python = this.#handler.item && /^(NaN|-?Infinity)$/.test(word);
    if (python || NUMBER.test(word)) this.#put(Number(word));
    else this.#put(WORDS.has(word) ? WORDS.get(word) : this.#unexpected(word));
    return at + word.length;
  }

  #stringPart(text: string, at: number): number {
    STRING_PART.lastIndex = at;
    const part = STRING_PART.exec(text)![0], end = at + part.length;
    try {
      this.#string!.push(JSON.parse(`"${part}"`));
    } catch {
      this.#fail("has a string with a line break, a control character or a bad escape in it");
    }
    if (text[end] !== '"') return end;
    const string = new LongText(this.#string!), top = this.#open.at(-1);
    this.#string = undefined;
    if (this.#expected === "value") {
      const long = string.length > LONG_STRING && top && top.key === this.#handler.longKey;
      this.#put(long ? string : string.parts.join(""));
    } else {
      [top!.key, this.#expected] = [string.parts.join(""), "colon"];
      this.#values += HEAVY;
    }
    return end + 1;
  }

  #container(text: string, at: number): number {
    const { depth } = this.#limits, lenient = this.#handler.item;
    if (this.#open.length >= depth) {
      throw new InputError(
        "too_large",
        `The JSON is nested deeper than the limit of ${depth} levels`,
      );
    }
    FLAT.lastIndex = at;
    const flat = FLAT.exec(text)?.[0];
    const value = flat && !(lenient && /NaN|"\d+"\s*:/.test(flat)) && parsedOrNothing(flat);
    if (value) {
      this.#values += Array.isArray(value) ? value.length : (HEAVY + 1) * Object.keys(value).length;
      this.#put(value);
      for (let i = flat.indexOf("\n"); i >= 0; i = flat.indexOf("\n", i + 1)) this.#line++;
      return at + flat.length;
    }
    this.#open.push({ container: text[at] === "[" ? [] : lenient ? new Map() : {}, key: "" });
    this.#expected = text[at] === "[" ? "value" : "key";
    this.#justOpened = true;
    return at + 1;
  }

  #put(value: unknown): void {
    const top = this.#open.at(-1),
      handler = this.#handler,
      nested = typeof value === "object" && value;
    // Rows are values too, and options or a model may come with a table.
    checkCells(((this.#values += nested ? HEAVY : 1) - 10_000) / 2, this.#limits);
    this.#justOpened = false;
    this.#expected = top ? "comma" : handler.item ? "value" : "end";
    if (!top) {
      this.#values = 0;
      return handler.value(value);
    }
    const { container, key } = top;
    if (container instanceof Map) container.set(key, value);
    else if (!Array.isArray(container)) {
      // Plain assignment would take the key "__proto__" for an order.
      Object.defineProperty(container, key, {
        value,
        enumerable: true,
        writable: true,
        configurable: true,
      });
    } else if (handler.item && nested && this.#open.length === 1) {
      this.#values = container.length;
      handler.item(value as Container);
    } else container.push(value);
  }
}

function parsedOrNothing(text: string): Container | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
