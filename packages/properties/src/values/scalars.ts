import { suggest } from '@qom/kernel';
import { narrow, type Json, type JsonObject } from '../json.js';
import { badDeclaration, BaseType, type ValueType } from './value-type.js';

/** An integer type, which can be narrowed. */
export interface IntegerType<T extends number | bigint = number> extends ValueType<T> {
  /** The same type, taking only `min` to `max`, both included. */
  range(min: T, max: T): IntegerType<T>;
}

const SWITCH = new Map([
  ...['on', 'yes', 'true', 'y'].map((word) => [word, true] as const),
  ...['off', 'no', 'false', 'n'].map((word) => [word, false] as const),
]);

export class Bool extends BaseType<boolean> {
  readonly kind = 'bool';
  readonly name = 'bool';
  readonly description = 'true or false';

  check(value: unknown, what?: string): boolean {
    return typeof value === 'boolean' ? value : this.refuse(value, what);
  }

  override parse(text: string, what?: string): boolean {
    return SWITCH.get(text) ?? this.refuse(text, what, " Write 'on' or 'off'.");
  }

  jsonSchema(): JsonObject {
    return { type: 'boolean' };
  }
}

/** Reads an integer as C does: `0x` begins hex, and a leading `0` octal. */
function parseInteger(text: string): bigint | undefined {
  const [, sign, hex, octal, decimal] =
    /^([+-]?)(?:(0x[\da-f]{1,40})|(0[0-7]{0,40})|([1-9]\d{0,40}))$/i.exec(text) ?? [];
  if (sign === undefined) return undefined;
  const size = BigInt(hex ?? decimal ?? `0o${octal}`);
  return sign === '-' ? -size : size;
}

abstract class Bounded<T extends number | bigint> extends BaseType<T> implements IntegerType<T> {
  readonly kind: 'integer' | 'size' = 'integer';

  constructor(
    readonly name: string,
    protected readonly min: T,
    protected readonly max: T,
  ) {
    super();
  }

  get description(): string {
    return `an integer from ${this.min} to ${this.max}`;
  }

  range(min: T, max: T): IntegerType<T> {
    const [low, high] = [this.check(min, 'The least value'), this.check(max, 'The greatest value')];
    if (low > high) throw badDeclaration(`The range ${min} to ${max} is empty.`);
    return new (this.constructor as new (name: string, min: T, max: T) => IntegerType<T>)(
      this.name,
      low,
      high,
    );
  }

  override parse(text: string, what?: string): T {
    return this.check(narrow(parseInteger(text) ?? this.refuse(text, what)), what);
  }

  jsonSchema(): JsonObject {
    return { type: 'integer', minimum: narrow(BigInt(this.min)), maximum: narrow(BigInt(this.max)) };
  }
}

export class Integer extends Bounded<number> {
  check(value: unknown, what?: string): number {
    const fits =
      typeof value === 'number' && value >= this.min && value <= this.max && Number.isInteger(value);
    // Adding zero turns -0 into 0.
    return fits ? value + 0 : this.refuse(value, what);
  }
}

export class BigInteger extends Bounded<bigint> {
  check(value: unknown, what?: string): bigint {
    // A number beyond 2^53 may already have lost digits, so it is refused.
    const exact = Number.isSafeInteger(value) ? BigInt(value as number) : value;
    return typeof exact === 'bigint' && exact >= this.min && exact <= this.max
      ? exact
      : this.refuse(value, what);
  }

  override toJson(value: bigint): Json {
    return narrow(value);
  }
}

const UNITS = 'bkmgtpe';

export class Size extends Integer {
  override readonly kind = 'size';

  override get description(): string {
    return `a number of bytes from ${this.min} to ${this.max}`;
  }

  override parse(text: string, what?: string): number {
    if (/^0x/i.test(text)) return super.parse(text, what);
    const [, whole, fraction = '', unit] = /^(\d{1,40})(?:\.(\d{1,40}))?([bkmgtpe]?)$/i.exec(text) ?? [];
    const scale = whole === undefined ? 0n : 1024n ** BigInt(UNITS.indexOf(unit.toLowerCase()));
    if (!scale || (scale === 1n && /[1-9]/.test(fraction))) {
      this.refuse(text, what, ' Write a size such as 4096, 64K or 1.5G.');
    }
    const places = 10n ** BigInt(fraction.length);
    return this.check(narrow((BigInt(whole + fraction) * scale + places / 2n) / places), what);
  }
}

export class Real extends BaseType<number> {
  readonly kind = 'number';
  readonly name = 'number';
  readonly description = 'a finite number';

  check(value: unknown, what?: string): number {
    return Number.isFinite(value) ? (value as number) + 0 : this.refuse(value, what);
  }

  override fromJson(json: unknown, what?: string): number {
    return this.check(typeof json === 'bigint' ? Number(json) : json, what);
  }

  override parse(text: string, what?: string): number {
    return text && text === text.trim() && Number.isFinite(Number(text))
      ? Number(text) + 0
      : this.refuse(text, what);
  }

  jsonSchema(): JsonObject {
    return { type: 'number' };
  }
}

export class Text extends BaseType<string> {
  readonly kind = 'string';
  readonly name = 'str';
  readonly description = 'a string';

  check(value: unknown, what?: string): string {
    return typeof value === 'string' ? value : this.refuse(value, what);
  }

  override parse(text: string): string {
    return text;
  }

  jsonSchema(): JsonObject {
    return { type: 'string' };
  }
}

export class Enum<T extends string> extends BaseType<T> {
  readonly kind = 'enum';
  readonly name = 'enum';
  readonly description: string;

  constructor(readonly values: readonly T[]) {
    super();
    if (
      !values.length ||
      values.some((value) => typeof value !== 'string') ||
      new Set(values).size < values.length
    ) {
      throw badDeclaration('An enum needs one or more different strings.');
    }
    this.description = `one of ${values.map((value) => `'${value}'`).join(', ')}`;
  }

  check(value: unknown, what?: string): T {
    if (this.values.includes(value as T)) return value as T;
    return this.refuse(value, what, typeof value === 'string' ? suggest(value, this.values) : '');
  }

  override parse(text: string, what?: string): T {
    return this.check(text, what);
  }

  jsonSchema(): JsonObject {
    return { type: 'string', enum: this.values };
  }
}
