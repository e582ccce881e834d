/** This release's version, as the package has it. */
export const VERSION: string = "1.1.0";
