/** The bounds on all that the workbench keeps or shows. docs/workbench.md states them. */
export const LIMITS = {
  /** Events that the trace keeps of each kind. */
  traceKept: 2000,
  /** Matching events that it shows. */
  traceShown: 200,
  /** Accesses that it takes between two frames while it is not on view. */
  traceUnseen: 1000,
  /** Lines in the waveform. */
  waveLines: 12,
  /** Edges that are kept of each. */
  waveEdges: 4096,
  /** Items that are shown of an array. */
  items: 32,
  /** Characters that are shown of a value. */
  valueLength: 240,
  /** Bytes in a file that is opened. */
  fileSize: 2 ** 30,
  /** Snapshots that the monitor's `loadvm` can go back to. */
  savedFiles: 4,
  /** Lines that the console keeps. */
  scrollback: 5000,
  /** Characters that the monitor keeps. */
  monitorText: 100_000,
} as const;

/** How many columns a waveform is reduced to, however many edges it has. */
export const WAVE_COLUMNS = 600;
