import { TestFinisher } from '@qom/devices/chips';
import { checkConformance, mount } from '@qom/devices/testing';
import { describe, expect, it } from 'vitest';

describe('the test finisher', () => {
  it.each([
    [0, 4, 0x5555, 'status 0'],
    [0, 2, 0x5555, 'status 0'],
    [0, 4, 0x7_5555, 'status 0'],
    [0, 4, 0x2a_3333, 'status 42'],
    [0, 4, 0x1_7777, 'warm reset'],
    [0, 4, 0x1234, 'guest-error'],
    [4, 4, 0x5555, 'guest-error'],
    [0, 1, 0x55, ''],
  ] as const)('answers a write at %i of width %i and value %i with "%s"', (offset, width, value, outcome) => {
    const rig = mount(TestFinisher);
    const events: string[] = [];
    rig.machine.on('shutdown', ({ status }) => events.push(`status ${status}`));
    rig.machine.on('reset', ({ kind }) => events.push(`${kind} reset`));
    rig.machine.on('log', ({ kind }) => events.push(kind));
    rig.write(offset, width, value);
    expect([events.join(), rig.read(0, 4)]).toEqual([outcome, 0]);
  });

  it('conforms', () => {
    checkConformance(TestFinisher, {
      actions: [(rig, random) => rig.write(0, 4, [0x3333, 0x5555, 0x7777][random(3)])],
    });
  });
});
