import type { Scenario, Script } from '../script.js';

const [DATA, IER, IIR, LCR, MCR, LSR, MSR, SCR] = [0, 1, 2, 3, 4, 5, 6, 7].map((offset) => 0x3f8 + offset);
const FCR = IIR;
const [DIVISOR_LATCH, LOOPBACK] = [0x80, 0x10];
const [PIC, PIC_ELCR, IRQ4] = [0x20, 0x4d0, 0x10];
/** One bit at a divisor of 1, in nanoseconds. */
const BIT_TIME = 8681;

/** With IRQ 4 level-triggered, the controller's request register shows the UART's line. */
const watchLine = (script: Script): void => script.out(PIC_ELCR, IRQ4);

function driverMoves(script: Script): (() => void)[] {
  const { random } = script;
  const times = (limit: number, action: () => void): void => {
    for (let left = 1 + random.below(limit); left > 0; left--) action();
  };
  const status = (): void => {
    script.in(PIC, IRQ4);
    script.in(random.pick([IIR, IIR, LSR, LSR, MSR]));
  };
  return [
    ...[status, status, status, status],
    () => script.in(random.pick([IER, LCR, MCR, SCR])),
    () => times(random.pick([2, 20]), () => script.out(DATA, random.bits(8))),
    () => times(random.pick([2, 20]), () => script.in(DATA)),
    () => script.out(IER, random.bits(8)),
    () => script.out(FCR, (random.bits(8) & (random.chance(0.7) ? 0xf9 : 0xff)) | Number(random.chance(0.7))),
    () => script.out(LCR, random.bits(7)),
    () => script.out(MCR, random.bits(8) | (random.chance(0.7) ? LOOPBACK : 0)),
    () => script.out(random.pick([SCR, SCR, LSR, MSR]), random.bits(8)),
  ];
}

export const uart: Scenario = {
  chip: 'uart',
  title: 'registers, wide accesses, breaks and resets',
  serialPorts: 1,
  start(script) {
    const { random } = script;
    const width = (): 2 | 4 => random.pick([2, 4] as const);
    const sendBreak = (): void => {
      // QEMU lets the line through in loopback, and does not count a break as an overrun of RBR.
      script.out(MCR, random.bits(4));
      script.out(FCR, random.bits(8) | 0x02);
      script.host({ execute: 'chardev-send-break', arguments: { id: 'serial0' } }, (pc) =>
        pc.serial0!.feedBreak(),
      );
    };
    const reset = (): void => {
      // QEMU's reset leaves FCR alone.
      script.out(FCR, 0);
      script.reset();
      watchLine(script);
    };
    watchLine(script);
    return [
      ...driverMoves(script),
      () => script.inWide(DATA + random.below(5), width()),
      () => script.outWide(DATA + random.below(5), width(), random.bits(32)),
      () => random.chance(0.2) && random.pick([sendBreak, reset])(),
    ];
  },
};

export const uartTimed: Scenario = {
  chip: 'uart',
  title: 'character timeouts',
  timed: true,
  serialPorts: 1,
  start(script) {
    const { random } = script;
    let divisor = 12;
    const setSpeed = (): void => {
      divisor = random.pick([0, 1, 1, 2, 3, 6, 12]);
      script.out(LCR, DIVISOR_LATCH);
      script.out(DATA, divisor);
      script.out(IER, 0);
      script.out(LCR, random.bits(6));
    };
    const wait = (): void => script.wait(random.below(60 * BIT_TIME * (divisor || 33)));
    watchLine(script);
    return [...driverMoves(script), wait, wait, wait, () => random.chance(0.2) && setSpeed()];
  },
};
