import * as chips from '@qom/devices/chips';
import { isType, typeInfo, type Type } from '@qom/kernel';
import { describe, expect, it } from 'vitest';
import { bundle } from './bundle.js';

/** The chips that a chip is made of, extends or links to. */
const PARTS: Readonly<Record<string, readonly string[]>> = {
  I8042: ['Ps2Device', 'Ps2Keyboard', 'Ps2Mouse'],
  IsaSerial: ['Uart'],
  PcSpeaker: ['IsaPit'],
  Ps2Keyboard: ['Ps2Device'],
  Ps2Mouse: ['Ps2Device'],
  SerialMm: ['Uart'],
};

const types = Object.entries<unknown>(chips).filter((entry): entry is [string, Type] => isType(entry[1]));

/** The chips whose declarations are in the bundle of a module. */
async function chipsIn(source: string): Promise<string[]> {
  const { code } = await bundle(source);
  const declarationOf = (type: Type): string => `name:"${typeInfo(type).name}",description:`;
  return types.flatMap(([name, type]) => (code.includes(declarationOf(type)) ? name : [])).sort();
}

describe('a bundle', () => {
  it.each(types.map(([name]) => name))('that imports %s holds no chip but it and its parts', async (name) => {
    const expected = [name, ...(PARTS[name] ?? [])].sort();
    expect(await chipsIn(`export { ${name} } from '@qom/devices/chips';`)).toEqual(expected);
  });

  it('that imports the device model holds no chip', async () => {
    expect(await chipsIn("export * from '@qom/devices';")).toEqual([]);
  });
});
