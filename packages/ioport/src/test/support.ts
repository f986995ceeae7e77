import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { AddressSpace, IoRegion, type Handlers } from '@qom/ioport';
import { expect } from 'vitest';

/** Matches an error by its code and message. */
export function error(code: string, message: string | RegExp = ''): Error {
  return expect.objectContaining({ code, message: expect.stringMatching(message) });
}

/** Where {@link probe} maps its region. */
export const BASE = 0x100;

/** Maps 16 bytes of registers that log each call. Each reads as its offsets plus 0xa0, lowest byte first. */
export function probe(rules: Handlers<string[]> = {}, space = AddressSpace.memory()) {
  const calls: string[] = [];
  const handlers: Handlers<string[]> = {
    size: 16,
    read(offset, width) {
      this.push(`r${width}@${offset}`);
      return 0xa3a2a1a0 + offset * 0x01010101;
    },
    write(offset, width, value) {
      this.push(`w${width}@${offset}=${value.toString(16)}`);
    },
    ...rules,
  };
  const region = new IoRegion(calls, handlers, { name: 'probe' });
  return { space, calls, region, mapping: space.map(BASE, region) };
}

/** Collects garbage, once the weak references made so far have stopped holding their targets. */
export async function collect(): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve));
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}
