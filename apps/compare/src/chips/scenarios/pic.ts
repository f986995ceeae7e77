import { IsaSerial } from '@qom/devices/chips';
import type { Scenario, Script } from '../script.js';

const CONTROLLERS = [
  { port: 0x20, elcr: 0x4d0, icw3: 0x04 },
  { port: 0xa0, elcr: 0x4d1, icw3: 0x02 },
];
const [POLL, READ_IRR, READ_ISR, END_UNUSED_INPUT] = [0x0c, 0x0a, 0x0b, 0x65];

/** A UART raises its line while its transmit interrupt is enabled. QEMU allows four. */
const SOURCES = [3, 7, 9, 15].map((irqNumber, index) => ({ irqNumber, iobase: 0x280 + 8 * index }));
const setLine = (script: Script, { iobase }: (typeof SOURCES)[number], high: boolean): void =>
  script.out(iobase + 1, high ? 0x02 : 0);

export const pic: Scenario = {
  chip: 'pic',
  title: 'both controllers, by polling',
  extras: {
    args: SOURCES.flatMap(({ iobase, irqNumber }) => [
      '-device',
      `isa-serial,iobase=${iobase},irq=${irqNumber}`,
    ]),
    plug: (pc) => SOURCES.forEach((source) => pc.plug(new IsaSerial(source))),
  },
  start(script) {
    const { random } = script;
    const port = (): number => random.pick(CONTROLLERS).port;
    const ask = (command: number): void => {
      const at = port();
      script.out(at, command);
      script.in(at + Number(random.chance(0.1)));
    };
    const initialize = (): void => {
      for (const source of SOURCES) setLine(script, source, false);
      for (const { port, elcr, icw3 } of CONTROLLERS.toReversed()) {
        const [hasIcw4, single] = [random.chance(0.9), port !== 0x20 && random.chance(0.1)];
        script.out(port, 0x10 | (Number(single) << 1) | Number(hasIcw4));
        script.out(port + 1, random.bits(8), ...(single ? [] : [icw3]));
        if (hasIcw4) script.out(port + 1, 0x01 | (random.bits(5) & random.bits(5)));
        script.out(elcr, random.bits(8));
      }
    };
    const toggle = (): void => setLine(script, random.pick(SOURCES), random.chance(0.6));
    const poll = (): void => ask(POLL);
    const selectModes = (): void => {
      const at = port();
      script.out(at, (random.bits(7) & 0x67) | 0x08);
      // QEMU's output ignores a change of special mask mode until the next command.
      script.out(at, END_UNUSED_INPUT);
    };
    const reset = (): void => {
      script.reset();
      for (const { port, elcr } of CONTROLLERS) [elcr, port + 1].forEach((each) => script.in(each));
      initialize();
    };
    initialize();
    return [
      ...[toggle, toggle, toggle, toggle, poll, poll, poll],
      () => ask(READ_IRR),
      () => ask(READ_ISR),
      () => script.in(port() + random.below(2)),
      () => script.inWide(port(), 2),
      () => script.in(random.pick(CONTROLLERS).elcr),
      () => script.out(port(), 0x20),
      () => script.out(port(), random.bits(8) & 0xe7),
      selectModes,
      () => script.out(port() + 1, random.bits(8) & random.bits(8)),
      () => script.outWide(port(), 2, random.bits(16) & random.bits(16) & 0xffe7),
      () => random.chance(0.1) && random.pick([initialize, initialize, reset])(),
    ];
  },
};
