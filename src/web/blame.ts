/** Which field of a form an error is about. */

const BY_CODE: Record<string, string> = {
  missing_value: "missing",
  text_target: "target",
  constant_target: "target",
  too_many_folds: "folds",
  invalid_start: "start",
  needs_table: "method",
  unknown_method: "method",
};

/** The field that the code implies, or else the first that the message names. */
export function blamed(code: string, message: string, fields: string[]): string | undefined {
  if (fields.includes(BY_CODE[code])) return BY_CODE[code];
  if (["internal_error", "unreachable"].includes(code) || code.startsWith("checkpoint")) return;
  // Quoted text is the user's own, and a column may well be called "scale".
  const words = message.replace(/"(\\.|[^"\\])*"/g, "").match(/\w+/g) ?? [];
  return words.find((word) => word !== "method" && fields.includes(word));
}
