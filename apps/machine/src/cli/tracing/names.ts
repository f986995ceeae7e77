/** The kinds of event that `-trace` shows. */
export const EVENT_KINDS = {
  access: 'A read or write that a device or memory took',
  unmapped: 'A read or write that nothing took',
  line: 'A change of level on an input or an output',
  reset: 'A phase of reset on a device or a bus',
} as const;

/** The logs that `-d` shows. */
export const LOG_ITEMS = {
  guest_errors: "A guest's mistakes, and its accesses to unmapped memory",
  int: 'Each exception and interrupt that a hart takes',
  unimp: "A guest's use of what is not modelled",
} as const;

/** The name of a log. */
export type LogItem = keyof typeof LOG_ITEMS;
