// The 16550A's register map.

// Register offsets. While LCR's divisor latch bit is set, the first two reach the divisor instead.
export const DATA = 0;
export const IER = 1;
export const IIR_FCR = 2;
export const LCR = 3;
export const MCR = 4;
export const LSR = 5;
export const MSR = 6;
export const SCR = 7;
export const NAMES = ['RBR/THR', 'IER', 'IIR/FCR', 'LCR', 'MCR', 'LSR', 'MSR', 'SCR'];

/** IIR's interrupt codes, from the highest priority down. */
export const CAUSE = {
  lineStatus: 0x6,
  timeout: 0xc,
  received: 0x4,
  transmitEmpty: 0x2,
  modem: 0x0,
  none: 0x1,
};
export const IIR_FIFOS_ON = 0xc0;
export const FCR_ENABLE = 0x01;
export const FCR_CLEAR_RECEIVER = 0x02;
export const FCR_CLEAR_TRANSMITTER = 0x04;
export const LSR_ERRORS = 0x1e;
export const MSR_DELTAS = 0x0f;
const CTS = 0x10;
const DSR = 0x20;
export const RI = 0x40;
const DCD = 0x80;

export const REGISTERS = {
  ier: {
    description: 'Interrupt enable',
    fields: { received: 0, transmitEmpty: 1, lineStatus: 2, modem: 3 },
  },
  fcr: { description: 'FIFO control', fields: { enable: 0, dmaMode: 3, trigger: { bit: 6, width: 2 } } },
  lcr: {
    description: 'Line control',
    fields: {
      wordLength: { bit: 0, width: 2 },
      twoStopBits: 2,
      parity: 3,
      evenParity: 4,
      stickParity: 5,
      sendBreak: 6,
      divisorLatch: 7,
    },
  },
  mcr: {
    description: 'Modem control',
    reset: 0x08,
    fields: { dtr: 0, rts: 1, out1: 2, out2: 3, loopback: 4 },
  },
  lsr: {
    description: 'Line status',
    reset: 0x60,
    fields: {
      dataReady: 0,
      overrun: 1,
      parityError: 2,
      framingError: 3,
      break: 4,
      holdingEmpty: 5,
      idle: 6,
    },
  },
  msr: {
    description: 'Modem status: the inputs, and below them which have changed',
    reset: CTS | DSR | DCD,
  },
} as const;

/** The upper half of MSR. */
export function modemBits(cts: boolean, dsr: boolean, ring: boolean, dcd: boolean): number {
  return (cts ? CTS : 0) | (dsr ? DSR : 0) | (ring ? RI : 0) | (dcd ? DCD : 0);
}
