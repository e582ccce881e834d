import { log } from "./elementary.ts";

/** A seeded generator. Its whole state is `position`, which can be saved and passed back in. */
export class Random {
  position: number;

  constructor(position: number) {
    this.position = position >>> 0;
  }

  /** One of many unrelated generators for a seed: one for each start, say. */
  static stream(seed: number, index: number): Random {
    return new Random(scramble(scramble(seed) + Math.imul(index + 1, 0x632be5ab)));
  }

  /** Uniform on (0, 1). */
  uniform(): number {
    this.position = (this.position + 0x9e3779b9) >>> 0;
    return (scramble(this.position) + 0.5) / 4294967296;
  }

  /** Standard normal, by the polar method. */
  normal(): number {
    for (;;) {
      const u = 2 * this.uniform() - 1, v = 2 * this.uniform() - 1, s = u * u + v * v;
      if (s < 1) return u * Math.sqrt(-2 * log(s) / s);
    }
  }

  /** 0 … count − 1 in random order. */
  permutation(count: number): Int32Array {
    const out = new Int32Array(count);
    for (let i = 0; i < count; i++) {
      const j = Math.floor(this.uniform() * (i + 1));
      out[i] = out[j];
      out[j] = i;
    }
    return out;
  }
}

/** A bijection on 32 bits in which every input bit affects every output bit. */
function scramble(x: number): number {
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return (x ^ (x >>> 16)) >>> 0;
}
