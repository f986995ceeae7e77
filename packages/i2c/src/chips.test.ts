import { Drive, MemoryDrive, timeHeld, US } from '@qom/devices';
import { checkConformance, mount, type Rig } from '@qom/devices/testing';
import { At24cEeprom, I2cOcores, Tmp105 } from '@qom/i2c';
import { defineObject, setProperties } from '@qom/properties';
import { describe, expect, it } from 'vitest';

const logOf = ({ machine }: Rig): string[] => machine.log.map(({ message }) => message);

describe('i2c-ocores', () => {
  const [START, STOP, READ, WRITE, NACK, IACK] = [0x80, 0x40, 0x20, 0x10, 0x08, 0x01];

  /** Sets 100 kHz, and enables the core and its interrupt. */
  function enable(rig: Rig<I2cOcores>): void {
    [39, 0, 0xc0].forEach((value, index) => rig.write(index << rig.device.regshift, 1, value));
  }

  /** Gives a command, waits for it, and returns the status. */
  function command(rig: Rig<I2cOcores>, bits: number, data = 0): number {
    const { regshift } = rig.device;
    rig.write(3 << regshift, 1, data);
    rig.write(4 << regshift, 1, bits | IACK);
    rig.clock.advance(110 * US);
    return rig.read(4 << regshift);
  }

  it.each([0, 2])('reads a sensor as a driver does, with a regshift of %i', (regshift) => {
    const rig = mount(I2cOcores, { regshift });
    rig.machine.plug(new Tmp105({ temperature: 25_500 }));
    enable(rig);
    const address = [
      command(rig, START | WRITE, 0x90),
      command(rig, WRITE, 0),
      command(rig, START | WRITE, 0x91),
    ];
    const read = [READ, READ | NACK | STOP].map((bits) => [command(rig, bits), rig.read(3 << regshift)]);
    expect([address, read]).toEqual([
      [0x41, 0x41, 0x41],
      [
        [0x41, 25],
        [0x01, 0x80],
      ],
    ]);
    expect(logOf(rig)).toEqual([]);
  });

  it('interrupts when the bits have had their time, and reports an address that nothing has', () => {
    const rig = mount(I2cOcores);
    enable(rig);
    const irq = rig.probe(rig.device.irq);
    rig.write(4, 1, START | WRITE);
    expect(rig.read(4)).toBe(0x42);
    rig.clock.advance(200 * US);
    expect([rig.read(4), irq.changes]).toEqual([0xc1, [{ time: 100 * US, level: true }]]);
    rig.write(4, 1, IACK);
    expect(irq.level).toBe(false);
  });

  it("logs a driver's mistakes", () => {
    const rig = mount(I2cOcores);
    rig.write(4, 1, START | WRITE);
    enable(rig);
    rig.write(0, 1, 39);
    rig.write(4, 1, WRITE);
    rig.write(4, 1, STOP);
    expect(logOf(rig)).toEqual([
      'A command was given while the core was disabled',
      'The prescaler was changed while the core was enabled',
      'A byte was transferred with no start',
      'A command was given before the last one had finished',
    ]);
  });

  it('is conformant, with a sensor on its bus', () => {
    class Populated extends defineObject(I2cOcores, {
      name: 'populated',
      description: 'Has a sensor',
      families: { sensor: { type: Tmp105, description: 'The sensor' } },
    }) {
      protected override onRealize(): void {
        this.addDevice('sensor', new Tmp105(), this.i2c);
      }
    }
    checkConformance(Populated, {
      steps: 200,
      actions: [enable, (rig, random) => command(rig, START | WRITE, 0x90 + random(2))],
    });
  });
});

describe('tmp105', () => {
  function sensor(temperature = 0) {
    const { device, machine } = mount(Tmp105, { temperature });
    return {
      machine,
      alert: device.alert,
      heat: (to: number) => setProperties(device, { temperature: to }),
      write: (...bytes: number[]) => device.bus.transfer(0x48, bytes),
      read: (pointer: number, length = 2) => device.bus.transfer(0x48, [pointer], length),
    };
  }

  // These are QEMU's answers.
  it.each([
    [20_938, 0x00, [0x14, 0x80]],
    [20_938, 0x20, [0x14, 0xc0]],
    [20_938, 0x40, [0x14, 0xe0]],
    [20_938, 0x60, [0x14, 0xf0]],
    [-20_938, 0x00, [0xeb, 0x00]],
    [-1, 0x00, [0x00, 0x00]],
    [-300, 0x00, [0xff, 0x80]],
    [127_999, 0x00, [0x7f, 0x80]],
    [-128_000, 0x00, [0x80, 0x00]],
  ])('reads %i with the configuration %i as %j', (temperature, configuration, bytes) => {
    const { write, read } = sensor(temperature);
    write(1, configuration);
    expect(read(0)).toEqual(bytes);
  });

  it("starts with limits of 75 and 80 degrees, and keeps new ones through a guest's reset only", () => {
    const { machine, write, read } = sensor();
    expect([read(2), read(3, 3)]).toEqual([
      [75, 0],
      [80, 0, 0xff],
    ]);
    write(2, 0x12, 0x3f);
    machine.requestReset();
    expect(read(2)).toEqual([0x12, 0x30]);
    machine.reset();
    expect(read(2)).toEqual([75, 0]);
  });

  it('as a comparator, pulls ALERT low from the high limit until below the low one', () => {
    const { heat, alert } = sensor();
    const levels = [79_500, 80_000, 75_000, 74_500].map((to) => (heat(to), alert.level));
    expect(levels).toEqual([true, false, false, true]);
  });

  it('in interrupt mode, alerts at each crossing until a register is read', () => {
    const { heat, alert, write, read } = sensor();
    write(1, 0x06);
    const steps = [() => heat(81_000), () => read(0), () => heat(90_000), () => heat(0), () => read(1)];
    expect(steps.map((step) => (step(), alert.level))).toEqual([true, false, false, true, false]);
  });

  it('when shut down, converts only on request', () => {
    const { heat, write, read } = sensor(10_000);
    write(1, 0x01);
    heat(20_000);
    expect(read(0, 1)).toEqual([10]);
    write(1, 0x81);
    expect([read(0, 1), read(1, 1)]).toEqual([[20], [0x01]]);
  });

  it('is conformant', () => checkConformance(Tmp105, { options: { temperature: 77_000 }, steps: 200 }));
});

describe('at24c-eeprom', () => {
  it('takes one address byte up to 256 bytes, reads on from there, and outlasts a reset', () => {
    const { device, machine } = mount(At24cEeprom);
    device.bus.transfer(0x50, [8, 1, 2, 3]);
    machine.reset();
    expect([device.bus.transfer(0x50, [7], 2), device.bus.transfer(0x50, [], 2)]).toEqual([
      [0, 1],
      [2, 3],
    ]);
  });

  it('takes two beyond that, wraps at its end, and logs a write past a page', () => {
    const rig = mount(At24cEeprom, { romSize: 4096 });
    rig.device.bus.transfer(0x50, [0x0f, 0xfe, 1, 2, 3, 4]);
    expect(rig.device.bus.transfer(0x50, [0xff, 0xfe], 5)).toEqual([1, 2, 3, 4, 0]);
    expect(logOf(rig)).toEqual([expect.stringContaining('page of 32 bytes')]);
  });

  it('acknowledges a write while it is protected, and does not change', () => {
    const { bus } = mount(At24cEeprom, { writable: false }).device;
    expect([bus.transfer(0x50, [0, 9]), bus.transfer(0x50, [0], 1)]).toEqual([[], [0]]);
  });

  it('starts from a drive and writes to it at the stop, keeping the rest of the sector', () => {
    const drive = new MemoryDrive({ contents: new Uint8Array(512).fill(7) });
    const { bus } = mount(At24cEeprom, { drive }).device;
    expect(bus.transfer(0x50, [0], 1)).toEqual([7]);
    bus.transfer(0x50, [0xff, 1]);
    expect([...drive.toBytes().subarray(0xfe, 0x101)]).toEqual([7, 1, 7]);
  });

  it('holds time for a drive that answers with promises', async () => {
    const image = new Uint8Array(1024).fill(3);
    class Slow extends defineObject(Drive, { name: 'slow', description: 'Answers later' }) {
      protected get imageSize(): number {
        return image.length;
      }
      protected async readImage(offset: number, into: Uint8Array): Promise<void> {
        into.set(image.subarray(offset, await (offset + into.length)));
      }
      protected override async writeImage(offset: number, data: Uint8Array): Promise<void> {
        image.set(data, await offset);
      }
    }
    const { device, machine } = mount(At24cEeprom, { drive: new Slow(), romSize: 1024 });
    await timeHeld(machine);
    device.bus.transfer(0x50, [2, 1, 9]);
    await timeHeld(machine);
    expect([...image.subarray(512, 515)]).toEqual([3, 9, 3]);
  });

  it.each([
    [() => ({ romSize: 512, addressSize: 1 }), 'cannot reach 512 bytes with one address byte'],
    [() => ({ drive: new MemoryDrive({ size: 4096 }) }), "'rom-size' of 256"],
    [() => ({ drive: new MemoryDrive({ size: 512, readonly: true }) }), 'needs writable=off'],
  ])('refuses what does not fit (%#)', (options, message) => {
    expect(() => mount(At24cEeprom, options)).toThrow(message);
  });

  it.each([256, 4096])('of %i bytes is conformant', (romSize) => {
    checkConformance(At24cEeprom, { options: { romSize }, steps: 120 });
  });
});
