import type { Json, JsonObject } from '../json.js';
import type { IntegerType } from './scalars.js';
import { BaseType } from './value-type.js';

/** A way of writing integers, such as a PCI address's `SLOT.FUNCTION`. */
export interface Notation {
  /** The texts that it takes, in words. */
  readonly description: string;
  /** Matches those texts whole, and has no flags, since a JSON Schema shows it. */
  readonly pattern: RegExp;
  /** The integer that a matching text stands for. */
  read(text: string): number;
  /** An integer's usual text. */
  write(value: number): string;
}

export class Notated extends BaseType<string> {
  readonly kind = 'string';
  readonly name: string;
  readonly description: string;

  constructor(
    private readonly integer: IntegerType,
    private readonly notation: Notation,
  ) {
    super();
    this.name = integer.name;
    this.description = notation.description;
  }

  check(value: unknown, what?: string): string {
    if (typeof value !== 'string') this.refuse(value, what, ' Write it as text.');
    if (!this.notation.pattern.test(value)) this.refuse(value, what);
    return this.fromJson(this.notation.read(value), what);
  }

  override fromJson(json: unknown, what?: string): string {
    if (typeof json === 'string') return this.check(json, what);
    return this.notation.write(this.integer.check(json, what));
  }

  override toJson(value: string): Json {
    return this.notation.read(value);
  }

  override parse(text: string, what?: string): string {
    return this.check(text, what);
  }

  jsonSchema(): JsonObject {
    return { anyOf: [{ type: 'string', pattern: this.notation.pattern.source }, this.integer.jsonSchema()] };
  }
}
