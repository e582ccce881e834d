/** As much of XML as a workbook needs: its tags in order, each with the text before it. */
import { damaged } from "../bytes.ts";

/** `name` has no prefix, and begins with "/" for a closing tag. An empty tag opens and closes. */
export type Visit = (name: string, attributes: string, textBefore: string) => void;

/** No cell's text is anywhere near so long. */
const LONGEST = 1 << 20;
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

export function unescaped(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(/&(?:#(x[\da-f]+|\d+)|(amp|lt|gt|quot|apos));/gi, (all, code, name) => {
    if (!code) return ENTITIES[name] ?? all;
    return Number(`0${code}`) <= 0x10ffff ? String.fromCodePoint(Number(`0${code}`)) : all;
  });
}

/** A reader of one attribute, whatever its prefix. */
export function attribute(name: string): (attributes: string) => string | undefined {
  const pattern = new RegExp(`[\\s:]${name}\\s*=\\s*(?:"([^"]*)"|'([^']*)')`);
  return (attributes) => {
    const found = pattern.exec(attributes);
    return found ? unescaped(found[1] ?? found[2]) : undefined;
  };
}

const TAG = /<(\/?)(?:[\w.-]+:)?([\w.-]+)(?=[\s/>])([^<>"']*(?:(?:"[^<"]*"|'[^<']*')[^<>"']*)*)>/y;
const ASIDES = [["<![CDATA[", "]]>"], ["<!--", "-->"], ["<?", "?>"]];

/** Visits the whole tags in `text`, and gives what is left over. */
function visitTags(text: string, visit: Visit): string {
  let before = "", done = 0;
  for (let at = 0, open; (open = text.indexOf("<", at)) >= 0;) {
    before += text.slice(at, open);
    TAG.lastIndex = open;
    const tag = TAG.exec(text);
    if (tag) {
      done = at = open + tag[0].length;
      visit(tag[1] ? `/${tag[2]}` : tag[2], tag[3], before);
      if (tag[3].endsWith("/")) visit(`/${tag[2]}`, "", "");
      before = "";
      continue;
    }
    const aside = ASIDES.find(([start]) => text.startsWith(start, open));
    const close = aside ? text.indexOf(aside[1], open) : -1;
    if (close < 0) break;
    if (aside === ASIDES[0]) before += text.slice(open + 9, close).replaceAll("&", "&amp;");
    at = close + aside![1].length;
  }
  return text.slice(done);
}

/** Yields after each piece. */
export async function* walkXml(
  pieces: AsyncIterable<Uint8Array>,
  visit: Visit,
): AsyncGenerator<void> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const piece of pieces) {
    rest = visitTags(rest + decoder.decode(piece, { stream: true }), visit);
    if (rest.length > LONGEST) throw damaged("workbook");
    yield;
  }
  if (rest.includes("<") && !rest.trimEnd().endsWith("-->")) throw damaged("workbook");
}
