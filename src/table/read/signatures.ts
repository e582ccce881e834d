// deno-lint-ignore-file no-control-regex
/** Formats that are not read: what shows each, and a line that converts it. */
import { InputError } from "../../errors.ts";

const RESAVE = "save it as CSV or .xlsx";

const inR = (table: string): string => `in R, run write.csv(${table}, "data.csv")`;
const inPandas = (table: string): string => `in Python, run ${table}.to_csv("data.csv")`;
const FROM_RDS = inR('readRDS("FILE")');
const FROM_NUMPY = 'in Python, run numpy.savetxt("data.csv", numpy.load("FILE"), delimiter=",")';
const unpack = (tool: string): string => `unpack it with ${tool} -dc FILE > data.csv`;

type Format = [signature: RegExp, kind: string, conversion: string];

/** By a file's first bytes, one to a character. */
const BY_START: Format[] = [
  [/^\xd0\xcf\x11\xe0/, "an .xls workbook, or one with a password", RESAVE],
  [
    /^(<stata_dta>|[\x66-\x73][\x01\x02]\x01)/,
    "a Stata file",
    "in Stata, open it and run export delimited using data.csv, nolabel",
  ],
  [/^\$FL[23]/, "an SPSS file", inR('haven::read_sav("FILE")')],
  [/^.{200,460}SPSSPORT/s, "an SPSS portable file", inR('haven::read_por("FILE")')],
  [/^\0{12}\xc2\xea\x81\x60/, "a SAS file", inR('haven::read_sas("FILE")')],
  [/^HEADER RECORD\*{7}LIB/, "a SAS transport file", inR('haven::read_xpt("FILE")')],
  [/^RD[XAB][23]\r?\n/, "an R data file (.RData)", inR('get(load("FILE")[1])')],
  [/^(X\n\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)/, "an R data file (.rds)", FROM_RDS],
  [/^\x93NUMPY/, "a NumPy file", FROM_NUMPY],
  [/^\x80[\x02-\x05]/, "a Python pickle", inPandas('pandas.read_pickle("FILE")')],
  [/^MATLAB \d\.\d MAT/, "a MATLAB file", 'in MATLAB, load it and run writematrix(X, "data.csv")'],
  [
    /^\x89HDF/,
    "an HDF5 file, such as .h5ad, .h5 or .loom",
    `for AnnData, ${inPandas('anndata.read_h5ad("FILE").to_df()')}`,
  ],
  [/^CDF[\x01\x02\x05]/, "a netCDF file", inPandas('xarray.open_dataset("FILE").to_dataframe()')],
  [/^(ARROW1\0|FEA1\0)/, "an Arrow or Feather file", inPandas('pandas.read_feather("FILE")')],
  [/^ORC[\0-\x08\x0a-\x1f].?\0/s, "an ORC file", inPandas('pandas.read_orc("FILE")')],
  [/^PARE.*\0/s, "an encrypted Parquet file", "save it again without encryption"],
  [
    /^SQLite format 3\0/,
    "a SQLite database",
    'run sqlite3 -csv -header FILE "SELECT * FROM mytable" > data.csv',
  ],
  [/^.{8}DUCK.\0/s, "a DuckDB database", `run duckdb FILE "COPY mytable TO 'data.parquet'"`],
  [
    /^\x6c\x1b[\0\x01]/,
    "a PLINK .bed file",
    "run plink --bfile NAME --recode A, and fit the .raw file",
  ],
  [
    /^\xfd7zXZ/,
    "packed with xz",
    `${unpack("xz")}; or if it is an R data file (.rds), ${FROM_RDS}`,
  ],
  [
    /^BZh\d1AY/,
    "packed with bzip2",
    `${unpack("bzip2")}; or if it is an R data file (.rds), ${FROM_RDS}`,
  ],
  [/^\x28\xb5\x2f\xfd/, "packed with Zstandard", unpack("zstd")],
  [/^(7z\xbc\xaf|Rar!\x1a)/, "a 7-Zip or RAR archive", "unpack it with 7z x FILE"],
  [/^.{257}ustar[\0 ]/s, "a tar archive", "unpack it with tar -xf FILE"],
  [
    /^(\xff\xfe\0\0|\0\0\xfe\xff)/,
    "text in UTF-32",
    "run iconv -f UTF-32 -t UTF-8 FILE > data.csv",
  ],
  [/^%PDF-/, "a PDF document", RESAVE],
  [/^(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)/i, "a web page or XML", RESAVE],
];

/** By the path of a file within a zip archive. */
const BY_MEMBER: Format[] = [
  [
    /^(\[Content_Types]\.xml|mimetype|Index\/Document\.iwa)$/,
    "an office document other than an .xlsx workbook",
    RESAVE,
  ],
  [
    /^indptr\.npy$/,
    "a SciPy sparse matrix (.npz)",
    'in Python, run scipy.io.mmwrite("data.mtx", scipy.sparse.load_npz("FILE"))',
  ],
  [/^[^/]*\.npy$/, "a NumPy archive (.npz)", FROM_NUMPY.replace('"FILE")', '$&["NAME"]')],
];

export function unsupported(kind: string, conversion: string = RESAVE): InputError {
  return new InputError("unsupported_format", `The file is ${kind}: ${conversion}`);
}

function refuseAny(formats: Format[], texts: readonly string[]): void {
  const found = formats.find(([signature]) => texts.some((text) => signature.test(text)));
  if (found) throw unsupported(found[1], found[2]);
}

export const refuseByStart = (start: string): void => refuseAny(BY_START, [start]);
export const refuseByMembers = (paths: readonly string[]): void => refuseAny(BY_MEMBER, paths);
