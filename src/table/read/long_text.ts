/** A text in parts, since joining many megabytes would hold the event loop and double the memory. */
export class LongText {
  readonly parts: readonly string[];
  readonly length: number;

  constructor(parts: readonly string[]) {
    this.parts = parts;
    this.length = parts.reduce((length, part) => length + part.length, 0);
  }
}
