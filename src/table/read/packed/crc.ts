/** CRC-32, the checksum of zip, gzip and Parquet (ISO 3309). */
import { zlib } from "./zlib.ts";

const TABLE = Int32Array.from({ length: 256 }, (_, remainder) => {
  for (let bit = 0; bit < 8; bit++) remainder = remainder >>> 1 ^ (remainder & 1 ? 0xedb88320 : 0);
  return remainder;
});

export function portableCrc32(bytes: Uint8Array, before: number = 0): number {
  let crc = ~before;
  for (let i = 0; i < bytes.length; i++) crc = TABLE[(crc ^ bytes[i]) & 0xff] ^ crc >>> 8;
  return ~crc >>> 0;
}

/** The checksum of the bytes, which follow others whose checksum is `before`. */
export const crc32: (bytes: Uint8Array, before?: number) => number = zlib?.crc32 ?? portableCrc32;
