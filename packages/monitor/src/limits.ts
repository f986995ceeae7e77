const KIB = 1024;
const MIB = 1024 * KIB;

/** What the sessions accept. Input past a limit is refused as soon as it gets there, and the session goes on. */
export const LIMITS = {
  /** The bytes in a QMP message: 4 MiB. */
  qmpMessage: 4 * MIB,
  /** How deeply a QMP message nests its arrays and objects: 128. */
  qmpNesting: 128,
  /** The bytes in a line of the text monitor: 64 KiB. */
  textLine: 64 * KIB,
  /** The bytes that one qtest command or `ringbuf-read` moves: 16 MiB. */
  transfer: 16 * MIB,
  /** The bytes in a qtest line, enough for the largest transfer in hex: 33 MiB. */
  qtestLine: 33 * MIB,
  /** The bytes in a packet from GDB: 16 KiB. */
  gdbPacket: 16 * KIB,
  /** GDB's breakpoints and watchpoints together: 1,024. */
  gdbPoints: 1024,
} as const;
