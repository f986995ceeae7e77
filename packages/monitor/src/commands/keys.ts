import { Keyboard, MS, type Key } from '@qom/devices';
import { is, QomError } from '@qom/kernel';
import { t, type Json } from '@qom/properties';
import { defineCommand } from '../declarations.js';

/** The keyboard itself refuses a name that no key has. */
function readKey({ type, data }: { type: 'number' | 'qcode'; data: Json }): Key {
  return (type === 'number' ? t.int32 : t.string).fromJson(data, `The data of a '${type}' key`) as Key;
}

export const sendKey = defineCommand({
  name: 'send-key',
  description: "Presses keys in order and releases them in reverse, on the machine's newest keyboard",
  arguments: {
    keys: t.array(
      t.struct({
        type: t.enum(['number', 'qcode']),
        data: { type: t.json, description: "A scan code, or a key's name such as ret" },
      }),
    ),
    'hold-time': {
      type: t.optional(t.uint32),
      description: 'Virtual milliseconds after each press and release',
    },
  },
  run({ keys, 'hold-time': hold = 0 }, { machine }) {
    const keyboard = [...machine.devices].findLast((device) => is(device, Keyboard));
    if (!keyboard) throw new QomError('no-keyboard', `${machine} has no keyboard.`);
    keyboard.sendKeys(keys.map(readKey), hold * MS);
  },
});
