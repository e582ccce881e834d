/** Writing names beside points, so that no name covers another. Everything is in pixels. */
import { textWidth } from "../model/prose/words.ts";

export interface Spot {
  x: number;
  y: number;
}

export interface Tag extends Spot {
  /** One line or several. */
  lines: string[];
  /** The direction in which the name is best set off from its point. Left out, it is upwards. */
  towards?: Spot;
}

interface Box extends Spot {
  halfWidth: number;
  halfHeight: number;
}

export interface Room {
  width: number;
  height: number;
  fontSize: number;
  /** Points that a name must leave in view. */
  avoid?: readonly Spot[];
}

/** The turns away from a tag's own direction that are tried, in eighths of a circle. */
const TURNS = [0, 1, -1, 2, -2, 4, 3, -3];
const GAP = 5;

function overlap(a: Box, b: Spot & Partial<Box>): boolean {
  return Math.abs(a.x - b.x) < a.halfWidth + (b.halfWidth ?? 2) &&
    Math.abs(a.y - b.y) < a.halfHeight + (b.halfHeight ?? 2);
}

/** The tags that find room, the earlier ones first, each with the centre of its text. */
export function placeTags<Item extends Tag>(
  tags: readonly Item[],
  { width, height, fontSize, avoid = [] }: Room,
): { tag: Item; centre: Spot }[] {
  const kept: { tag: Item; centre: Box }[] = [];
  for (const tag of tags) {
    const halfWidth = 1 + Math.max(...tag.lines.map(textWidth)) * fontSize / 26;
    const halfHeight = 1 + tag.lines.length * fontSize * 0.55;
    const own = tag.towards ? Math.atan2(tag.towards.y, tag.towards.x) : -Math.PI / 2;
    const centre = TURNS.map((turn): Box => {
      const angle = (Math.round(own * 4 / Math.PI) + turn) * Math.PI / 4;
      const [right, down] = [Math.cos(angle), Math.sin(angle)].map(Math.round);
      const gap = right && down ? GAP / 2 : GAP;
      const x = tag.x + right * (halfWidth + gap), y = tag.y + down * (halfHeight + gap);
      // A name above or below its point may slide along, to stay in the frame.
      const inside = Math.min(width - halfWidth, Math.max(halfWidth, x));
      return { x: right ? x : inside, y, halfWidth, halfHeight };
    }).find((box) =>
      box.x >= halfWidth && box.x <= width - halfWidth && box.y >= halfHeight &&
      box.y <= height - halfHeight && !kept.some(({ centre }) => overlap(box, centre)) &&
      !avoid.some((spot) => overlap(box, spot))
    );
    if (centre) kept.push({ tag, centre });
  }
  return kept;
}
