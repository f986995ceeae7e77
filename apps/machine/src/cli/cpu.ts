import { cpusOf } from '@qom/devices';
import { is, suggest } from '@qom/kernel';
import { listProperties, readOptions, t, type JsonObject } from '@qom/properties';
import { Hart } from '@qom/riscv';
import { badOption } from './errors.js';
import type { Feature } from './feature.js';
import { rows } from './help-rows.js';
import { Option } from './options/option.js';

/** QEMU's CPUs that the hart can be, and what each switches off. */
const MODELS: Readonly<Record<string, { description: string; without: readonly string[] }>> = {
  rv64: { description: 'RV64GC with Zba, Zbb, Zbc, Zbs and Sstc (the default)', without: [] },
  max: { description: 'All that is modelled, which is the same as rv64', without: [] },
  'sifive-u54': { description: 'RV64GC alone', without: ['zba', 'zbb', 'zbc', 'zbs', 'sstc', 'Zihintpause'] },
};
const OTHER_MODELS =
  /^(any|rv32.*|rv64[ie]|x-rv128|rv[ab]2\d.*|(sifive|shakti|lowrisc|thead|veyron|xiangshan|tt)-.*)$/;

/** QEMU's switches for what the hart always has. */
const ALWAYS_ON = /^(i|g|s|u|zicsr|zifencei|counters|zicntr|zihpm|sv39)$/;
/** Its switches for what the hart never has. */
const ALWAYS_OFF = /^(e|h|v|j|q|(x-)?(z[a-z\d]{2,}|s[msv][a-z\d]{2,})|x[a-z-]{3,})$/;
/** Its other properties. */
const UNSUPPORTED = /^(vlen|elen|[a-z]+_spec|pmu-(num|mask)|cbo[mpz]_blocksize|rvv_.*|short-isa-string)$/;

/** The hart's properties that are the same for every hart of a board. */
const settable = (): ReturnType<typeof listProperties> =>
  listProperties(Hart).filter(
    ({ name, access, type }) =>
      access !== 'computed' && !type.target && !['hartid', 'resetvec', 'realized', 'type'].includes(name),
  );

/** The hart's name for an item, or `undefined` if the item asks for what is so anyway. */
function propertyFor(key: string, value: string): string | undefined {
  const names = settable().map(({ name }) => name);
  const lower = key.toLowerCase();
  const name = names.find((each) => each.toLowerCase() === lower || `x-${each}` === lower);
  if (name) return name;
  const always = ALWAYS_ON.test(lower);
  if (UNSUPPORTED.test(lower)) throw badOption(`'${key}' is not supported.`);
  if (!always && !ALWAYS_OFF.test(lower))
    throw badOption(`The CPU has no '${key}'.${suggest(key, names) || ' Try -cpu help.'}`);
  if (t.bool.parse(value, `'${key}'`) === always) return undefined;
  throw badOption(
    always ? `'${key}' cannot be switched off.` : `The extension '${key}' is not supported. Try -cpu help.`,
  );
}

function settingsOf(option: Option): JsonObject {
  // QEMU's older spellings of `zba=on` and `zba=off` are `+zba` and `-zba`.
  const text = option.text.replace(
    /,([+-])([\w-]+)(?=,|$)/g,
    (_, sign, key) => `,${key}=${sign === '+' ? 'on' : 'off'}`,
  );
  const { model, ...items } = new Option('cpu', text).items('model').values;
  const name = String(model ?? '');
  if (OTHER_MODELS.test(name) && !Object.hasOwn(MODELS, name))
    throw badOption(`The CPU '${name}' is not supported. Try rv64.`);
  if (!Object.hasOwn(MODELS, name))
    throw badOption(`There is no CPU '${name}'.${suggest(name, Object.keys(MODELS)) || ' Try -cpu help.'}`);
  const given = Object.entries(items).map(([key, value]) => [propertyFor(key, String(value)), String(value)]);
  return Object.fromEntries([
    ...MODELS[name].without.map((key) => [key, 'off']),
    ...given.filter(([key]) => key),
  ]);
}

function help(): string {
  const models = Object.entries(MODELS).map(([name, { description }]) => [name, description]);
  const properties = settable().map(({ name, type, description }) => [
    `${name}=${type.kind === 'bool' ? 'on|off' : 'N'}`,
    description,
  ]);
  return `CPUs:\n${rows(Object.fromEntries(models))}\nProperties:\n${rows(Object.fromEntries(properties))}`;
}

/** `-cpu`, which sets the defaults of every hart. */
export const cpu: Feature = {
  help: (option) => (option.name === 'cpu' && /(^|,)(help|\?)$/.test(option.text) ? help() : undefined),
  configure({ line, machine }) {
    const option = line.last('cpu');
    option?.blaming(() => machine.defaults.set(Hart, readOptions(Hart, settingsOf(option), 'text', machine)));
  },
  attach({ line, machine }) {
    const option = line.last('cpu');
    if (option && !cpusOf(machine).some((each) => is(each, Hart)))
      throw option.refuse(`'${machine.type.name}' has no RISC-V CPU. Try -M virt.`);
  },
};
