import { defineDevice, Device } from '@qom/devices';
import { cast, defineInterface, QomObject, type Type } from '@qom/kernel';
import { defineObject, getProperty, setProperty, t } from '@qom/properties';
import { FOR_INDIRECT_CALLS, race, rewritten, sixteen, timed, type Case } from '../measure.js';
import { gobject } from '../peers/gobject.js';

const Pluggable = defineInterface({ name: 'pluggable', description: 'Can be plugged in' });

class Part extends defineObject(QomObject, {
  name: 'part',
  description: 'The base of the 16 classes',
  abstract: true,
  properties: {
    port: { type: t.uint16, default: 0, access: 'writable', description: 'A port' },
    irq: { type: t.uint8, default: 0, access: 'writable', description: 'An interrupt' },
  },
}) {}

const makeClasses = (): (typeof Part)[] =>
  sixteen(
    (i) =>
      class extends defineObject(Part, {
        name: `part-${i}`,
        description: 'A part',
        interfaces: [Pluggable],
      }) {},
  );

function againstGObject(
  name: string,
  work: string,
  target: number,
  count: number,
  prepare: () => (count: number) => number,
): Case {
  return {
    name,
    peer: 'GObject',
    unit: 'ns',
    target,
    run() {
      const loop = prepare();
      return race(() => timed(count, loop), gobject(work, count));
    },
  };
}

function creating(): (count: number) => number {
  const classes = makeClasses();
  return (count) => {
    let sum = 0;
    for (let i = 0; i < count; i++) {
      const part = new classes[i & 15]({ port: i & 0xffff, irq: i & 15 });
      sum = (sum + part.port) | 0;
      part.dispose();
    }
    return sum;
  };
}

const makeParts = (): Part[] => makeClasses().map((Class) => new Class());

function setting(): (count: number) => number {
  const parts = makeParts();
  return (count) => {
    for (let i = 0; i < count; i++) setProperty(parts[i & 15], 'port', i & 0xffff);
    return parts[0].port;
  };
}

function getting(): (count: number) => number {
  const parts = makeParts();
  return (count) => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum = (sum + (getProperty(parts[i & 15], 'port') as number)) | 0;
    return sum;
  };
}

function casting(type: Type): (count: number) => number {
  const parts = makeParts();
  return (count) => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += Number(cast(parts[i & 15], type) === parts[0]);
    return sum;
  };
}

interface Worker {
  work(): number;
}

function readsOwnField(Base: new () => { period: number }): Worker {
  return new (class extends Base {
    work(): number {
      return this.period;
    }
  })();
}

function plainBase(): new () => { period: number } {
  return class {
    period = 7;
  };
}

/** The methods are looked up beforehand, as a bus does, since that would cost more than the read. */
function callAll(workers: readonly Worker[], count: number): number {
  const methods = workers.map(({ work }) => work);
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + methods[i & 15].call(workers[i & 15])) | 0;
  return sum;
}

const fieldRead: Case = {
  name: 'Read a property in device code',
  peer: 'a plain field',
  unit: 'ns',
  target: 1.05,
  processes: FOR_INDIRECT_CALLS,
  run() {
    const properties = { period: { type: t.uint32, default: 7, description: 'A period' } };
    const sides = [
      sixteen((i) =>
        rewritten(readsOwnField)(
          defineDevice(Device, { name: `device-${i}`, description: 'A device', properties }),
        ),
      ),
      sixteen(() => rewritten(readsOwnField)(rewritten(plainBase)())),
    ];
    const [ours, peer] = sides.map((workers) => {
      const loop = rewritten(callAll);
      return () => timed(2e6, (count) => loop(workers, count));
    });
    return race(ours, peer);
  },
};

/** The object system, against GObject. */
export const objectCases: Case[] = [
  againstGObject('Create with two validated properties, then release', 'create', 0.5, 2e5, creating),
  againstGObject('Set a property by name', 'set', 0.4, 1e6, setting),
  againstGObject('Get a property by name', 'get', 0.4, 1e6, getting),
  againstGObject('Checked cast to a class', 'cast-class', 1, 4e6, () => casting(Part)),
  againstGObject('Checked cast to an interface', 'cast-interface', 1, 4e6, () => casting(Pluggable)),
  fieldRead,
];
