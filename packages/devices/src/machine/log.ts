const MAX_ENTRIES = 256;
const MAX_MESSAGE_LENGTH = 500;

/** A guest's mistake, or its use of something that is not modelled. */
export interface LogEntry {
  /** Which of the two it is. */
  readonly kind: 'guest-error' | 'unimplemented';
  /** The virtual time. */
  readonly time: number;
  /** The path of the device that logged it. */
  readonly path: string;
  /** What happened, or the feature's name. */
  readonly message: string;
}

/** The newest entries. However much a guest does wrong, it takes a bounded amount of memory. */
export class GuestLog {
  readonly entries: LogEntry[] = [];

  /** Adds an entry, and returns it as it is kept. */
  add(given: LogEntry): LogEntry {
    const entry = { ...given, message: String(given.message).slice(0, MAX_MESSAGE_LENGTH) };
    if (this.entries.push(entry) > MAX_ENTRIES) this.entries.shift();
    return entry;
  }
}
