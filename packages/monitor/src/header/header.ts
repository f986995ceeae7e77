import { describeDevice, Device, type DeviceSchema, type RegionSchema, type StateSchema } from '@qom/devices';
import { checkKeys, isSubtype, isType, QomError, suggest, type Class } from '@qom/kernel';
import { listProperties, type Property } from '@qom/properties';
import { quoted } from '../strings.js';
import { constant, macroCase, writeHeader, type Macro, type Paragraph } from './c-text.js';
import { identityOf } from './identity.js';

/** What {@link formatHeader} can be told. */
export interface HeaderOptions {
  /** What every name begins with; by default the type's name, in capitals. */
  readonly prefix?: string;
  /** Values, by field, for the properties that give a size or a count. Any other has its default. */
  readonly properties?: object;
}

/** Where something is: at `offset` in the region `within`, and `stride` further for each index. */
interface Place {
  readonly within: string;
  readonly offset: number;
  readonly stride?: number;
  readonly count?: number;
}

type Values = Readonly<Record<string, unknown>>;

function offsetMacro(name: readonly string[], { offset, stride, count = 1 }: Place): Macro {
  if (stride === undefined) return { name, value: constant(offset) };
  const wide = offset + stride * count > 2 ** 32;
  return { name, indexed: true, value: `(${constant(offset, wide)} + ${constant(stride, wide)} * (i))` };
}

/** The paragraphs for one type, without those of its children. */
class RegisterMap {
  readonly #schema: DeviceSchema;
  readonly #properties: Property[];

  constructor(
    private readonly type: Class,
    private readonly given: Values,
  ) {
    this.#schema = describeDevice(type);
    this.#properties = listProperties(type);
  }

  paragraphs(): Paragraph[] {
    const { regions, state } = this.#schema;
    const registers = state.filter(({ kind }) => kind === 'register');
    const placed = registers.filter(({ offset }) => offset !== undefined);
    return [
      ...identityOf(this.type, this.#schema),
      ...regions.flatMap((region) => [
        this.#region(region),
        ...placed
          .filter((register) => (register.region ?? 'registers') === region.name)
          .sort((a, b) => a.offset! - b.offset!)
          .map((register) => this.#register(register, region)),
      ]),
      ...registers.filter(({ offset }) => offset === undefined).map((register) => this.#register(register)),
    ];
  }

  /** A size or a count, unless only an instance would know it. */
  #amount(amount: number | string | undefined): number | undefined {
    if (typeof amount !== 'string') return amount;
    const value = this.given[amount] ?? this.#properties.find(({ field }) => field === amount)!.default;
    return value === undefined ? undefined : Number(value);
  }

  #amountMacro(name: string, suffix: 'SIZE' | 'COUNT', amount: number | string | undefined): Macro[] {
    const value = this.#amount(amount);
    if (value === undefined) return [];
    const property = this.#properties.find(({ field }) => field === amount);
    const comment = property && `The property '${property.name}'`;
    return [{ name: [name, suffix], value: suffix === 'SIZE' ? constant(value) : `${value}`, comment }];
  }

  /** A region's places in the containers that hold it. */
  #homes(region: RegionSchema): (Place & { container: RegionSchema })[] {
    return this.#schema.regions.flatMap((container) => {
      const entry = container.contains?.find(({ name }) => name === region.name);
      const stride = region.count === undefined ? undefined : (entry?.stride ?? this.#amount(region.size));
      if (!entry || (region.count !== undefined && stride === undefined)) return [];
      const count = this.#amount(region.count);
      return { container, within: container.name, offset: entry.offset, stride, count };
    });
  }

  /** A region's place in the outermost container. One that is in none, or in several, stands by itself. */
  #place(region: RegionSchema): Place {
    const [home, other] = this.#homes(region);
    if (!home || other) return { within: region.name, offset: 0 };
    const outer = this.#place(home.container);
    return { ...home, within: outer.within, offset: outer.offset + home.offset };
  }

  #region(region: RegionSchema): Paragraph {
    const { name, description, size, count, endian, names = {} } = region;
    const [homes, place] = [this.#homes(region), this.#place(region)];
    const offsets =
      homes.length === 1
        ? [offsetMacro([name, 'OFFSET'], place)]
        : homes.map((home) => offsetMacro([home.within, name, 'OFFSET'], home));
    const named = Object.entries(names).flatMap(([offset, both]) =>
      both.split('/').map((each) => offsetMacro([each], { ...place, offset: place.offset + Number(offset) })),
    );
    const notes = [place.within !== name && `offsets are in '${place.within}'`, endian && 'big-endian'];
    return {
      comment: [`Region '${name}': ${description}`, ...notes].filter(Boolean).join('; '),
      macros: [
        ...this.#amountMacro(name, 'SIZE', size),
        ...this.#amountMacro(name, 'COUNT', count),
        ...offsets,
        ...named,
      ],
    };
  }

  #register(register: StateSchema, region?: RegionSchema): Paragraph {
    const { name, description, type, offset, count, stride, reset, fields = [] } = register;
    const bytes = Number(/\d+/.exec(type)![0]) / 8;
    const macros: Macro[] = [];
    if (region) {
      const place = this.#place(region);
      const own = stride !== undefined && { stride, count: this.#amount(count) };
      macros.push(offsetMacro([name], { ...place, ...own, offset: place.offset + offset! }));
    }
    macros.push(...this.#amountMacro(name, 'COUNT', count), { name: [name, 'BYTES'], value: `${bytes}` });
    const [initial = 0] = [reset].flat() as (number | bigint)[];
    macros.push({ name: [name, 'RESET_VALUE'], value: constant(initial, bytes === 8) });
    // A register that declares no fields has one, named `value`.
    const whole = fields.find((field) => field.name === 'value');
    for (const field of whole ? [] : fields) {
      const mask = ((1n << BigInt(field.width)) - 1n) << BigInt(field.bit);
      const comment = [field.description, field.access !== 'read-write' && field.access].filter(Boolean);
      macros.push(
        { name: [name, field.name], value: constant(mask, bytes === 8), comment: comment.join('; ') },
        { name: [name, field.name, 'SHIFT'], value: `${field.bit}` },
      );
    }
    const access = whole && whole.access !== 'read-write' ? `; ${whole.access}` : '';
    return { comment: `${description}${access}`, macros };
  }
}

/** A type's paragraphs, and then those of the devices that it declares as children, under their names. */
function paragraphsOf(type: Class, given: Values): Paragraph[] {
  const properties = listProperties(type);
  const inner = properties.flatMap(({ name, field, type: { kind, target } }) => {
    if (kind !== 'child' || !isSubtype(target!, Device)) return [];
    const aliased = listProperties(target!).flatMap((own) => {
      const alias = properties.find((each) => each.alias === `${name}.${own.name}`);
      return alias ? [[own.field, given[alias.field!] ?? alias.default]] : [];
    });
    return paragraphsOf(target as Class, Object.fromEntries(aliased)).map(({ comment, macros }) => ({
      comment: `In '${name}': ${comment}`,
      macros: macros.map((macro) => ({ ...macro, name: [field!, ...macro.name] })),
    }));
  });
  return [...new RegisterMap(type, given).paragraphs(), ...inner];
}

function checkProperties(type: Class, given: Values): Values {
  const known = new Map(listProperties(type).map((property) => [property.field!, property]));
  const checked = Object.entries(given).map(([field, value]) => {
    const property = known.get(field);
    if (property) return [field, property.type.check(value, `Property '${property.name}'`)];
    throw new QomError('unknown-property', `There is no property '${field}'.${suggest(field, known.keys())}`);
  });
  return Object.fromEntries(checked);
}

/**
 * Gives a C header of a device's offsets, masks and identity, from its declaration alone. It holds only macros
 * and includes nothing, so it suits a kernel module and bare metal alike.
 */
export function formatHeader(type: Class<Device>, options: HeaderOptions = {}): string {
  if (!isType(type) || !isSubtype(type, Device))
    throw new QomError('bad-value', 'A header is made from a class of device.');
  checkKeys(options, ['prefix', 'properties'], "A header's options");
  const { name, description } = describeDevice(type);
  const { prefix = macroCase(name).replace(/^\d/, 'DEV_$&'), properties = {} } = options;
  if (!/^[a-z]\w*$/i.test(prefix))
    throw new QomError(
      'bad-value',
      `A prefix is a letter and then letters, digits and _, not ${quoted(prefix)}.`,
    );
  const title = [`${name}: ${description}`, "Generated from the device's declaration. Do not edit."];
  return writeHeader(title, prefix, paragraphsOf(type, checkProperties(type, properties as Values)));
}
