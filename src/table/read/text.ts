// deno-lint-ignore-file no-control-regex
/** From bytes to text. */
import { InputError, quote } from "../../errors.ts";
import { joined } from "./bytes.ts";
import { note, type Reading } from "./file_options.ts";
import { refuseByStart, unsupported } from "./signatures.ts";

const UTF8_OR_STRAY =
  /((?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})+)|[\x80-\xff]/g;
/** What Western text does not look like, and other code pages do when they are read as Western. */
const GARBLED = new RegExp(
  [
    /[^\0-\xa0]{4}|(?<![a-z])[À-ÿ]{3}(?![a-z])/,
    /[\x80-\x9fƒˆ˜¤¦¨¬¯¸]|[a-z][³¹£¥¿¾¼‚„†‡‰›][a-zà-ÿ]/,
    // Beside bytes that are UTF-8 by chance.
    /\ufffd[^\0-\x7f]|[^\0-\x7f]\ufffd/,
  ].map(({ source }) => source).join("|"),
  "i",
);

/** One character to a byte. */
function binary(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 4096) {
    text += String.fromCharCode.apply(null, bytes.subarray(at, at + 4096) as unknown as number[]);
  }
  return text;
}

/** The encoding that the first bytes show, where it is not UTF-8. */
function encodingOf(head: Uint8Array, given: string | undefined): string | undefined {
  const start = binary(head.subarray(0, 512));
  refuseByStart(start);
  if (start.startsWith("\xef\xbb\xbf")) return undefined;
  if (start.startsWith("\xff\xfe")) return "utf-16le";
  if (start.startsWith("\xfe\xff")) return "utf-16be";
  if (given) return given;
  const zeros = [0, 0];
  for (let i = 0; i < start.length; i++) if (head[i] === 0) zeros[i % 2]++;
  if (zeros[1] > start.length / 8 + 4 * zeros[0]) return "utf-16le";
  if (zeros[0] > start.length / 8 + 4 * zeros[1]) return "utf-16be";
  const controls = start.match(/[\0-\x08\x0e-\x19]/g)?.length ?? 0;
  if (controls > 2 + start.length / 50) throw unsupported("not text");
}

/** Windows' and Python's names that the web does not know. */
const ALIASES = new Map(
  Object.entries({
    cp932: "shift_jis",
    cp936: "gbk",
    cp949: "euc-kr",
    cp950: "big5",
    "latin-1": "latin1",
  }),
);

type Decode = (bytes: Uint8Array, ended: boolean) => string;

function declared(encoding: string): Decode {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(ALIASES.get(encoding.toLowerCase()) ?? encoding, { fatal: true });
  } catch {
    throw new InputError(
      "invalid_option",
      `There is no encoding ${
        quote(encoding)
      }: try utf-8, windows-1250, windows-1251, windows-1252, macintosh, shift_jis, gbk, big5 or euc-kr`,
    );
  }
  return (bytes, ended) => {
    try {
      return decoder.decode(bytes, { stream: !ended });
    } catch {
      throw new InputError(
        "bad_encoding",
        `The file is not ${decoder.encoding} throughout: set --encoding, or save it as UTF-8`,
      );
    }
  };
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** UTF-8, with any bytes that are not UTF-8 read as Western Windows text if they look like it. */
function undeclared(reading: Reading): Decode {
  // Not fatal, which is several times quicker.
  const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
  let carried: Uint8Array = new Uint8Array(0), western: string | undefined;

  function mixed(bytes: Uint8Array): string {
    if (!western) {
      // Unless it streams, Node takes this encoding for Latin-1.
      const all = Uint8Array.from({ length: 256 }, (_, byte) => byte);
      western = new TextDecoder("windows-1252").decode(all, { stream: true });
      note(reading, "Text that is not UTF-8 is read as windows-1252 (for another, set --encoding)");
    }
    const raw = binary(bytes), stray = (byte: string): string => western![byte.charCodeAt(0)];
    const strays = raw.replace(UTF8_OR_STRAY, (byte, valid) => valid ? "\ufffd" : stray(byte));
    const garbled = GARBLED.exec(strays);
    if (garbled) {
      const sample = strays.slice(Math.max(0, garbled.index - 3), garbled.index + 10).split("\n");
      throw new InputError(
        "unknown_encoding",
        `The file is not UTF-8, and as Western text it reads ${
          quote(sample.find((part) => GARBLED.test(part)) ?? garbled[0])
        }: set --encoding, such as windows-1250, windows-1251, windows-1252, shift_jis or gbk`,
      );
    }
    return raw.replace(
      UTF8_OR_STRAY,
      (byte, valid, at) => valid ? utf8.decode(bytes.subarray(at, at + valid.length)) : stray(byte),
    );
  }

  return (piece, ended) => {
    const bytes = carried.length > 0 ? joined([carried, piece]) : piece;
    // A piece ends after ASCII if it can, so that neither a letter nor a word is cut in two.
    let end = bytes.length;
    while (!ended && end > 0 && bytes[end - 1] > 127) {
      if (bytes[--end] >= 0xc0 && bytes.length - end > 64) break;
    }
    if (end === 0 && bytes.length > 128) end = bytes.length;
    carried = bytes.slice(end);
    const whole = bytes.subarray(0, end), text = utf8.decode(whole);
    return text.includes("\ufffd") && !isUtf8(whole) ? mixed(whole) : text;
  };
}

/** The text of the bytes, which begin with `head`. */
export async function* decoded(
  head: Uint8Array,
  pieces: AsyncIterable<Uint8Array>,
  reading: Reading,
): AsyncGenerator<string> {
  const encoding = encodingOf(head, reading.options.encoding);
  const decode = encoding ? declared(encoding) : undeclared(reading);
  if (encoding?.startsWith("utf-16") && reading.size) reading.size /= 2;
  if (encoding) note(reading, `The encoding is ${encoding}`);
  for await (const piece of pieces) yield decode(piece, false);
  yield decode(new Uint8Array(0), true);
}

/** The text with "\n" for every line end, and without a byte-order mark. */
export async function* withPlainLines(
  pieces: AsyncIterable<string>,
): AsyncGenerator<string> {
  let unwanted = "\ufeff";
  for await (const piece of pieces) {
    if (!piece) continue;
    const text = piece[0] === unwanted ? piece.slice(1) : piece;
    unwanted = piece.endsWith("\r") ? "\n" : "";
    yield text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
  }
}

/** No line of a format that is read by lines comes near this length. */
const LONGEST_LINE = 1 << 24;

/** The text in stretches that each end with a line end. */
export async function* wholeLines(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = "";
  for await (const piece of pieces) {
    const cut = piece.lastIndexOf("\n") + 1;
    // Joined, the text is one flat string, which is far quicker to scan than a sum.
    if (cut > 0) yield [rest, piece.slice(0, cut)].join("");
    rest = cut > 0 ? piece.slice(cut) : rest + piece;
    if (rest.length > LONGEST_LINE) {
      throw new InputError(
        "too_large",
        `A line is longer than the limit of ${LONGEST_LINE} characters`,
      );
    }
  }
  if (rest) yield `${rest}\n`;
}
