import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { defineDevice, Device } from '@qom/devices';
import { Registry, type Class } from '@qom/kernel';
import { builtinTypes } from '@qom/machine';
import { formatHeader } from '@qom/monitor';
import { PciDevice } from '@qom/pci';
import { expect, test } from 'vitest';
import { scratch } from '../support/process.js';
import { COMPILER } from './packages.js';

const description = 'Ends */ begins /* joins *\\\n/ and *??/\n/ \u202e\0\n#error text became code \\';

class Odd extends defineDevice(PciDevice, {
  name: '9.odd-card',
  description,
  pci: { vendor: 0x1234, device: 7, bars: [{ region: 'big', type: 'memory64' }, { region: 'registers' }] },
  regions: {
    big: { size: 16, memory: 'ram', description },
    registers: { size: 64, names: { 60: description } },
  },
  registers: {
    wide: { offset: 8, size: 8, count: 2, description, fields: { low: { bit: 0, description }, '*/': 63 } },
    wideLow: { offset: 0 },
  },
}) {}

test("every type's header compiles beside the others, and has the right values", () => {
  const path = scratch();
  const types = new Registry([...builtinTypes, Odd]).list(Device) as Class<Device>[];
  const includes = types.map((type, index) => {
    writeFileSync(path(`${index}.h`), formatHeader(type, type === Odd ? {} : { prefix: `T${index}` }));
    return `#include "${index}.h"\n`.repeat(2);
  });
  const facts = [
    'PCI_DEVICE == 7',
    'REGISTERS_BAR == 2',
    'WIDE(1 + 0) == 16',
    'wideLow == 0',
    'wide__low == 1',
  ];
  const checks = facts.map((fact) => `_Static_assert(DEV_9_ODD_CARD_${fact}, "");\n`);
  writeFileSync(path('main.c'), [...includes, ...checks].join(''));
  const flags = '-std=c11 -trigraphs -Wall -Wextra -pedantic -Werror -ffreestanding -fsyntax-only'.split(' ');
  expect(execFileSync(COMPILER, [...flags, path('main.c')], { encoding: 'utf8' })).toBe('');
});
