/** Parquet's compressions, each held to the length that the page declares. */
import { decompress as decompressZstd } from "fzstd";
import type { CompressionCodec } from "hyparquet";
import { snappyUncompress } from "hyparquet/src/snappy.js";
// The package's own entry compiles WebAssembly as it loads, which some hosts forbid.
import { decompressBrotli } from "hyparquet-compressors/src/brotli.js";
import { gunzip } from "hyparquet-compressors/src/gzip.js";
import { decompressLz4, decompressLz4Raw } from "hyparquet-compressors/src/lz4.js";
import { zlib } from "../packed/zlib.ts";
import { unsupported } from "../signatures.ts";

type Codec = (packed: Uint8Array, length: number) => Uint8Array;

function snappy(packed: Uint8Array, length: number): Uint8Array {
  const out = new Uint8Array(length);
  snappyUncompress(packed, out);
  return out;
}

const CODECS: Partial<Record<CompressionCodec, Codec>> = {
  UNCOMPRESSED: (packed) => packed,
  SNAPPY: snappy,
  ZSTD: (packed, length) => decompressZstd(packed, new Uint8Array(length)),
  GZIP: (packed, maxOutputLength) =>
    zlib?.gunzipSync(packed, { maxOutputLength }) ??
      gunzip(packed, new Uint8Array(maxOutputLength)),
  BROTLI: (packed, maxOutputLength) =>
    zlib?.brotliDecompressSync(packed, { maxOutputLength }) ??
      decompressBrotli(packed, maxOutputLength),
  LZ4: decompressLz4,
  LZ4_RAW: decompressLz4Raw,
};

export function unpacked(codec: CompressionCodec, packed: Uint8Array, length: number): Uint8Array {
  const unpack = CODECS[codec];
  if (!unpack) throw unsupported("Parquet with a rare compression", "save it with Snappy or zstd");
  const bytes = length === 0 ? new Uint8Array(0) : unpack(packed, length);
  if (bytes.length !== length) throw new RangeError("The page has another length");
  return bytes;
}
