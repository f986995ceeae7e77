import { describeSnapshot, saveSnapshot } from '@qom/devices';
import { describe, expect, it } from 'vitest';
import { Watchdog } from '../test/fixtures.js';
import { alone, coded, edit } from '../test/snapshots.js';

function saved() {
  const machine = alone(new Watchdog({ iobase: 0x443, period: 25 }));
  machine.run(700);
  return saveSnapshot(machine);
}

describe('describeSnapshot', () => {
  it('gives the board, the time, and each device with its properties', () => {
    const { machine, time, devices } = describeSnapshot(saved());
    expect([machine, time, devices[0].path]).toEqual(['none-machine', 700, '/machine']);
    expect(devices.find(({ type }) => type === 'watchdog')).toMatchObject({
      path: '/machine/peripheral/it',
      properties: { iobase: 0x443, period: 25 },
    });
  });

  it('refuses what loading would', () => {
    expect(() => describeSnapshot(new Uint8Array(40))).toThrow(coded('not-a-snapshot'));
    expect(() => describeSnapshot(saved().subarray(0, 60))).toThrow(coded('snapshot-truncated'));
    const edited = edit(saved(), (_, device) => (device('it').properties = 3));
    expect(() => describeSnapshot(edited)).toThrow(coded('snapshot-invalid', /peripheral\/it/));
  });
});
