import { addWire, WireDevice, type Machine } from '@qom/devices';
import { is, QomError, suggest } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineCommand, type Command } from '../declarations.js';

/** The wires that users have added, by id. */
export const wiresOf = ({ peripheral }: Machine): Map<string, WireDevice> =>
  new Map([...peripheral.children].flatMap(([id, child]) => (is(child, WireDevice) ? [[id, child]] : [])));

export const wireCommands: Command[] = [
  defineCommand({
    name: 'wire-add',
    description: "Connects a device's output to an input",
    arguments: {
      from: { type: t.string, description: 'The output, such as button/out' },
      to: { type: t.string, description: 'The input, such as pic-master/ir[5]' },
      id: { type: t.optional(t.string), description: 'By default, one that is made from the ends' },
    },
    returns: t.struct({ id: t.string }),
    run: (options, { machine }) => ({ id: addWire(machine, options).childName! }),
  }),
  defineCommand({
    name: 'wire-del',
    description: 'Cuts a wire that a user has added',
    arguments: { id: t.string },
    run({ id }, { machine }) {
      const wires = wiresOf(machine);
      if (!wires.has(id))
        throw new QomError('device-not-found', `No wire has the id '${id}'.${suggest(id, wires.keys())}`);
      machine.unplug(wires.get(id)!);
    },
  }),
  defineCommand({
    name: 'query-wires',
    description: 'Lists the wires that users have added',
    returns: t.array(t.struct({ id: t.string, from: t.string, to: t.string })),
    run: (_, { machine }) => Array.from(wiresOf(machine), ([id, { from, to }]) => ({ id, from, to })),
  }),
];
