/** The options of a fit. */
export interface FitOptions {
  /** The method; "fgspca" unless it is given. */
  method?: string;
  /** The method's own options. */
  [option: string]: unknown;
}
