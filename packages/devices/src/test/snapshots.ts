import { crc32 } from 'node:zlib';
import { expect } from 'vitest';
import { isaMachine } from './fixtures.js';

export const about = (name) => ({ name, description: name });
export const coded = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

/** Rewrites a snapshot's index by the documented format, with a correct checksum. */
export function edit(snapshot, change) {
  const file = Buffer.from(snapshot);
  const end = 24 + file.readUInt32LE(12);
  const index = JSON.parse(file.toString('utf8', 24, end).replace('18446744073709551615', '0'));
  change(index, (id) => index.devices.find(({ path }) => path.endsWith(id)));
  const text = Buffer.from(JSON.stringify(index));
  const edited = Buffer.concat([file.subarray(0, 24), text, file.subarray(end)]);
  edited.writeUInt32LE(text.length, 12);
  edited.writeBigUInt64LE(BigInt(edited.length), 16);
  edited.writeUInt32LE(crc32(edited.subarray(0, -4)), edited.length - 4);
  return edited;
}

export function alone(device) {
  const { machine } = isaMachine();
  machine.plug(device, { id: 'it' });
  return machine;
}
