import type { Register, Register64, StateSchema } from '@qom/devices';
import type { QomObject } from '@qom/kernel';
import { hex } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { BitField, RegisterReading } from '../common/model.js';
import { descriptionOf, memberOf, schemaOf } from './values.js';

type Run = Omit<BitField, 'value' | 'changes'>;

const bitsOf = (value: bigint, { bit, width }: Run): bigint => BigInt.asUintN(width, value >> BigInt(bit));

/** A register's fields from the highest down, with the gaps between them. */
function runsOf({ fields = [] }: StateSchema, bits: number): Run[] {
  const runs: Run[] = [];
  let top = bits;
  for (const field of fields.toSorted((a, b) => b.bit - a.bit)) {
    const end = field.bit + field.width;
    if (end < top) runs.push({ bit: end, width: top - end });
    runs.push(field);
    top = field.bit;
  }
  return top > 0 ? [...runs, { bit: 0, width: top }] : runs;
}

/** One register, and how often each of its fields has been seen to change. */
class Followed {
  readonly #bits: number;
  readonly #runs: readonly Run[];
  readonly #changes: number[];
  #value: bigint;

  constructor(
    private readonly register: Register | Register64,
    private readonly schema: StateSchema,
    private readonly index: number | undefined,
  ) {
    this.#bits = Number(/uint(\d+)/.exec(schema.type)![1]);
    this.#runs = runsOf(schema, this.#bits);
    this.#changes = this.#runs.map(() => 0);
    this.#value = BigInt(register.value);
  }

  look(): void {
    const flipped = BigInt(this.register.value) ^ this.#value;
    if (flipped === 0n) return;
    this.#value ^= flipped;
    this.#runs.forEach((run, i) => (this.#changes[i] += Number(bitsOf(flipped, run) !== 0n)));
  }

  read(): RegisterReading {
    const { name, offset, stride = 0 } = this.schema;
    const fields = this.#runs.map((run, i) => {
      const value = bitsOf(this.#value, run);
      return { ...run, value: value > 9n ? hex(value) : String(value), changes: this.#changes[i] };
    });
    return {
      name: this.index === undefined ? name : `${name}[${this.index}]`,
      description: descriptionOf(this.schema),
      offset: offset === undefined ? undefined : offset + stride * (this.index ?? 0),
      value: hex(this.#value, this.#bits / 4),
      fields,
    };
  }
}

/** The registers of one object. Looking at them is no access, and changes nothing. */
export class RegisterWatch {
  /** How many registers of long arrays are left out. */
  omitted: number = 0;
  readonly #followed: Followed[];

  constructor(readonly object: QomObject) {
    const declared = schemaOf(object).state.filter(({ kind }) => kind === 'register');
    this.#followed = declared.flatMap((schema) => {
      const member = memberOf(object, schema.name) as Register | Register[];
      if (!Array.isArray(member)) return new Followed(member, schema, undefined);
      this.omitted += Math.max(0, member.length - LIMITS.items);
      return member.slice(0, LIMITS.items).map((register, index) => new Followed(register, schema, index));
    });
  }

  /** Notes what has changed since the last look. */
  look(): void {
    for (const each of this.#followed) each.look();
  }

  /** The registers as they are now. */
  read(): RegisterReading[] {
    this.look();
    return this.#followed.map((each) => each.read());
  }
}
