import { descendants, is, isType, QomError, resolve, suggest, typeInfo } from '@qom/kernel';
import type { QomObject, Type } from '@qom/kernel';
import type { Json, JsonObject } from '../json.js';
import { tableOf, tableOfType } from '../table.js';
import { BaseType } from './value-type.js';

function findById(scope: QomObject, id: string, type: Type): QomObject {
  const candidates = [...descendants(scope.root)].filter((object) => is(object, type));
  const found = candidates.find((object) => object.childName === id);
  if (found) return found;
  const hint = suggest(
    id,
    candidates.map((object) => object.childName ?? ''),
  );
  throw new QomError('not-found', `There is no ${typeInfo(type).name} with the id '${id}'.${hint}`);
}

/** A child or a link. In JSON and in text it is a path, and a link to nothing is the empty string. */
export class Reference extends BaseType<QomObject | undefined> {
  constructor(
    readonly kind: 'child' | 'link',
    private readonly given: Type | (() => Type),
    readonly weak = false,
  ) {
    super();
  }

  get target(): Type {
    return isType(this.given) ? this.given : this.given();
  }

  get name(): string {
    return `${this.kind}<${typeInfo(this.target).name}>`;
  }

  get description(): string {
    return `an object of type '${typeInfo(this.target).name}'`;
  }

  check(value: unknown, what?: string): QomObject | undefined {
    if (value === undefined && this.kind === 'link') return undefined;
    if (!is(value, this.target)) return this.refuse(value, what);
    return value.finalized ? this.refuse(value, what, ' That one has been finalized.') : value;
  }

  override fromJson(json: unknown, what?: string, scope?: QomObject): QomObject | undefined {
    return typeof json === 'string'
      ? this.parse(json, what, scope)
      : this.refuse(json, what, ' Give its path.');
  }

  override parse(text: string, what = 'The value', scope?: QomObject): QomObject | undefined {
    if (!text) return this.check(undefined, what);
    if (!scope) this.refuse(text, what, ' There is no tree to look the path up in.');
    const byId = tableOfType(this.target).linkedById && !text.includes('/');
    try {
      return byId
        ? findById(scope, text, this.target)
        : resolve(text[0] === '.' ? scope : scope.root, text, this.target);
    } catch (cause) {
      throw new QomError('bad-value', `${what} must be ${this.description}. ${(cause as Error).message}`, {
        cause,
      });
    }
  }

  override toJson(value: QomObject | undefined): Json {
    if (!value) return '';
    return (this.kind === 'link' && tableOf(value).linkedById && value.childName) || value.path;
  }

  jsonSchema(): JsonObject {
    return { type: 'string' };
  }
}
