// The 16550A's register map.
import { flags } from '../../index.js';

/** Register offsets. While LCR's divisor latch bit is set, the first two reach the divisor instead. */
// prettier-ignore
export const enum At { DATA, IER, IIR_FCR, LCR, MCR, LSR, MSR, SCR }
export const NAMES = ['RBR/THR', 'IER', 'IIR/FCR', 'LCR', 'MCR', 'LSR', 'MSR', 'SCR'];

/** IIR's interrupt codes, from the highest priority down. */
export const CAUSE = { lineStatus: 6, timeout: 12, received: 4, transmitEmpty: 2, modem: 0, none: 1 };
export const IIR_FIFOS_ON = 0xc0;
export const [FCR_ENABLE, FCR_CLEAR_RECEIVER, FCR_CLEAR_TRANSMITTER] = [0x01, 0x02, 0x04];
export const LSR_ERRORS = 0x1e;
export const [MSR_DELTAS, CTS, DSR, RI, DCD] = [0x0f, 0x10, 0x20, 0x40, 0x80];

export const REGISTERS = {
  ier: {
    description: 'Interrupt enable',
    fields: flags(0, 'received', 'transmitEmpty', 'lineStatus', 'modem'),
  },
  fcr: { description: 'FIFO control', fields: { enable: 0, dmaMode: 3, trigger: { bit: 6, width: 2 } } },
  lcr: {
    description: 'Line control',
    fields: {
      wordLength: { bit: 0, width: 2 },
      ...flags(2, 'twoStopBits', 'parity', 'evenParity', 'stickParity', 'sendBreak', 'divisorLatch'),
    },
  },
  mcr: { description: 'Modem control', reset: 8, fields: flags(0, 'dtr', 'rts', 'out1', 'out2', 'loopback') },
  lsr: {
    description: 'Line status',
    reset: 0x60,
    fields: flags(0, 'dataReady', 'overrun', 'parityError', 'framingError', 'break', 'holdingEmpty', 'idle'),
  },
  msr: { description: 'Modem status: the inputs, and below them which have changed', reset: CTS | DSR | DCD },
} as const;

/** The upper half of MSR. */
export function modemBits(cts: boolean, dsr: boolean, ring: boolean, dcd: boolean): number {
  return (cts ? CTS : 0) | (dsr ? DSR : 0) | (ring ? RI : 0) | (dcd ? DCD : 0);
}
