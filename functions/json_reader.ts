/**
 * Parses JSON as it arrives. One `JSON.parse` of a large body would block the event loop, and could
 * not be stopped at a limit. So the text is cut every so often, after a member or within a string;
 * what is open there is closed, and opened again for the next stretch; and `JSON.parse` reads each
 * stretch, which is joined on to those before.
 */
import { check, type Limits, tooLarge } from "./limits.ts";
import { invalidRequest } from "./problem.ts";

type Container = Record<string | number, unknown>;

/** An array or object that is open. */
interface Level {
  array: boolean;
  /** The key of the member being read, as JSON. Absent until its colon. */
  key?: string;
}

/** The key under which a stretch carries on with a member of the one before. */
const CONTINUED = "\u0000continued";
const [QUOTE, BACKSLASH, COMMA, COLON, LETTER_U] = [...'"\\,:u'].map((c) => c.charCodeAt(0));
const [ARRAY, OBJECT, ARRAY_END, OBJECT_END] = [..."[{]}"].map((c) => c.charCodeAt(0));

function malformed(cause: string): Error {
  return invalidRequest(`The body is not valid JSON: ${cause}`);
}

function isEmpty(container: Container): boolean {
  return (Array.isArray(container) ? container : Object.keys(container)).length === 0;
}

/** Sets a member as `JSON.parse` does: "__proto__" is a key like any other. */
function define(target: Container, key: string | number, value: unknown): void {
  Object.defineProperty(target, key, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}

export class JsonReader {
  /** The text since the last cut, after what reopens it. */
  #text = "";
  #continued = false;
  readonly #levels: Level[] = [];
  #stringFrom = -1;
  #lastString = "";
  /** How many characters of an escape are still to come; −1 just after the backslash. */
  #escape = 0;
  #values = 0;
  #nodes = 0;
  #root: unknown;
  /** What was open at the last cut, outermost first, and the key of a string that was. */
  #spine: Container[] = [];
  #openString: string | number | undefined;

  constructor(private readonly limits: Limits, private readonly stretch: number = 65_536) {}

  write(piece: string): void {
    let from = this.#text.length;
    this.#text += piece;
    while ((from = this.#scan(from)) >= 0);
    const { limits } = this, { MAX_CELLS, MAX_ROWS, MAX_COLUMNS, MAX_OPTION_VALUES } = limits;
    if (this.#values > MAX_CELLS + MAX_COLUMNS + MAX_OPTION_VALUES + 100) {
      throw tooLarge(limits, "MAX_CELLS", "cells");
    }
    // A row, an edge or a key costs several times what a number does.
    if (this.#nodes > MAX_ROWS + 3 * MAX_COLUMNS + MAX_OPTION_VALUES + 100) {
      throw tooLarge(limits, "MAX_ROWS", "rows");
    }
    if (this.#text.length > this.stretch + 1_000_000) {
      throw malformed("it has a key, a number or a gap of over a million characters");
    }
  }

  end(): unknown {
    if (this.#levels.length > 0 || this.#stringFrom >= 0) throw malformed("it ends too soon");
    this.#join(this.#text);
    return this.#root;
  }

  /** Reads on from `from`. If it makes a cut, it returns where to go on from; otherwise −1. */
  #scan(from: number): number {
    const text = this.#text, levels = this.#levels, due = this.stretch;
    for (let i = from; i < text.length; i++) {
      const c = text.charCodeAt(i);
      if (this.#stringFrom >= 0) {
        if (this.#escape !== 0) {
          this.#escape = this.#escape > 0 ? this.#escape - 1 : c === LETTER_U ? 4 : 0;
        } else if (c === QUOTE) {
          if (!this.#inValue()) this.#lastString = text.slice(this.#stringFrom, i + 1);
          this.#stringFrom = -1;
        } else if (i >= due && i > from && this.#inValue()) return this.#cut(i, true);
        else if (c === BACKSLASH) this.#escape = -1;
      } else if (c === COMMA) {
        if (levels.length === 0) throw malformed("it has a comma outside any list or object");
        this.#values++;
        if (i >= due) return this.#cut(i, false);
        levels[levels.length - 1].key = undefined;
      } else if (c === QUOTE) this.#stringFrom = i;
      else if (c < COLON) continue;
      else if (c === COLON) {
        this.#nodes++;
        if (levels.length > 0) levels[levels.length - 1].key = this.#lastString;
      } else if (c === ARRAY || c === OBJECT) {
        this.#nodes++;
        check(levels.push({ array: c === ARRAY }), this.limits, "MAX_JSON_DEPTH", "levels of JSON");
      } else if (c === ARRAY_END || c === OBJECT_END) levels.pop();
    }
    return -1;
  }

  #inValue(): boolean {
    const level = this.#levels.at(-1);
    return level !== undefined && (level.array || level.key !== undefined);
  }

  #cut(at: number, inString: boolean): number {
    const levels = this.#levels, quote = inString ? '"' : "", last = levels.length - 1;
    const closing = levels.map(({ array }) => array ? "]" : "}").reverse().join("");
    const innermost = this.#text.slice(0, at).trimEnd();
    if (!inString && /[[{]/.test(innermost.slice(-1))) throw malformed("it has a comma too many");
    this.#join(this.#text.slice(0, at) + quote + closing);

    let node = this.#root;
    this.#openString = undefined;
    this.#spine = levels.map(({ array, key }, depth) => {
      const container = node as Container;
      if (depth === last && !inString) return container;
      const place = array ? (node as unknown[]).length - 1 : JSON.parse(key!);
      if (depth === last) this.#openString = place;
      node = container[place];
      return container;
    });
    const opening =
      levels.map(({ array }, depth) =>
        array ? "[" : depth === last && !inString ? "{" : `{${JSON.stringify(CONTINUED)}:`
      ).join("") + quote;
    if (!inString) levels[last].key = undefined;
    this.#text = opening + this.#text.slice(inString ? at : at + 1);
    this.#continued = true;
    return opening.length;
  }

  #parse(text: string): unknown {
    try {
      return JSON.parse(text);
    } catch (error) {
      const { message } = error as Error;
      // A position within a later stretch would mislead.
      throw malformed(this.#continued ? message.replace(/ at position .*/s, "") : message);
    }
  }

  #join(text: string): void {
    let node = this.#parse(text);
    if (!this.#continued) this.#root = node;
    this.#spine.forEach((target, depth) => {
      if (typeof node !== "object" || node === null) throw malformed("it has a reserved key");
      const source = node as Container, innermost = depth === this.#spine.length - 1;
      const continues = !innermost || this.#openString !== undefined;
      if (!continues && isEmpty(source)) throw malformed("it has a comma too many");
      node = source[Array.isArray(source) ? 0 : CONTINUED];
      if (innermost && continues) {
        if (typeof node !== "string") throw malformed("it has a reserved key");
        define(target, this.#openString!, target[this.#openString!] + node);
      }
      if (Array.isArray(source) !== Array.isArray(target)) throw malformed("it has a reserved key");
      if (Array.isArray(source)) append(target as unknown as unknown[], source, Number(continues));
      else for (const key in source) if (key !== CONTINUED) define(target, key, source[key]);
    });
  }
}

function append(target: unknown[], source: unknown[], from: number): void {
  for (let i = from; i < source.length; i++) target.push(source[i]);
}

/** The value of the JSON in a stream of bytes. */
export async function readJson(
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  limits: Limits,
): Promise<unknown> {
  const reader = new JsonReader(limits), decoder = new TextDecoder();
  for await (const piece of pieces) reader.write(decoder.decode(piece, { stream: true }));
  reader.write(decoder.decode());
  return reader.end();
}
