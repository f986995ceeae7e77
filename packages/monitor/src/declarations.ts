import { QomError, suggest } from '@qom/kernel';
import { t } from '@qom/properties';
import type { Json, JsonObject, StructMember, StructValue, ValueType } from '@qom/properties';
import type { Monitor } from './monitor.js';
import { settle } from './settle.js';

/** Named values, as `t.struct` takes them: each a value type, or `{ type, description }`. */
export type Members = Readonly<Record<string, ValueType | StructMember>>;

/** What {@link defineCommand} takes. */
export interface CommandDeclaration<M extends Members, R> {
  /** The name that clients send: a letter, and then letters, digits and `-_.`. */
  readonly name: string;
  /** What it does. */
  readonly description: string;
  /** Its arguments. One whose type is `t.optional` may be left out. */
  readonly arguments?: M;
  /** Whether undeclared arguments go to `run` as `others`, as `device_add` takes properties. */
  readonly takesOthers?: boolean;
  /** The type of its result, which is checked too. Without one, the reply is `{}`. */
  readonly returns?: ValueType<R>;
  /**
   * Does the work. If it is async, that client's later commands wait for it. What it throws becomes a
   * `GenericError`, but a `QomError` whose code is `device-not-found` or `command-not-found` gets that class.
   */
  run(args: StructValue<M>, monitor: Monitor, others: JsonObject): NoInfer<R> | Promise<NoInfer<R>>;
}

/** A command, from {@link defineCommand}. */
export interface Command<A = unknown> {
  /** Tells a command from an event. */
  readonly kind: 'command';
  /** The name that clients send. */
  readonly name: string;
  /** What it does. */
  readonly description: string;
  /** Its arguments, as a struct. */
  readonly arguments: ValueType<A>;
  /** Whether it takes undeclared arguments too. */
  readonly takesOthers: boolean;
  /** The type of its result. */
  readonly returns: ValueType;
  /** Does the work, with arguments that have been checked. */
  run(args: A, monitor: Monitor, others: JsonObject): unknown;
}

/** What {@link defineEvent} takes. */
export interface EventDeclaration<M extends Members> {
  /** The name that clients see, by custom in capitals. */
  readonly name: string;
  /** When it is sent. */
  readonly description: string;
  /** The members of its `data`. */
  readonly data?: M;
}

/** An event, from {@link defineEvent}. */
export interface MonitorEvent<D = unknown> {
  /** Tells an event from a command. */
  readonly kind: 'event';
  /** The name that clients see. */
  readonly name: string;
  /** When it is sent. */
  readonly description: string;
  /** Its data, as a struct. */
  readonly data: ValueType<D>;
}

/** A key and not a class, so that a plug-in with its own copy of this package is recognised. */
const BRAND = '~qom-monitor';

const NOTHING = /* @__PURE__ */ t.struct({});

const structOf = <M extends Members>(members: M | undefined): ValueType<StructValue<M>> =>
  members ? t.struct(members) : (NOTHING as ValueType<StructValue<M>>);

function declare<D extends Command | MonitorEvent>(declared: D): D {
  const { kind, name, description } = declared;
  if (typeof name !== 'string' || !/^[a-z_][\w.-]*$/i.test(name)) {
    throw badDeclaration(
      `The name of the ${kind} '${name}' must be a letter, and then letters, digits and -_.`,
    );
  }
  if (typeof description !== 'string' || !description.trim()) {
    throw badDeclaration(`The ${kind} '${name}' needs a description.`);
  }
  return Object.freeze(Object.defineProperty(declared, BRAND, { value: kind }));
}

const badDeclaration = (message: string): QomError => new QomError('bad-declaration', message);

function checkKeys(declaration: { readonly name: string }, own: readonly string[]): void {
  const known = ['name', 'description', ...own];
  const stray = Object.keys(declaration).find((key) => !known.includes(key));
  if (!stray) return;
  const hint = suggest(stray, known) || ` It may have: ${known.join(', ')}.`;
  throw badDeclaration(`'${declaration.name}' has the unknown key '${stray}'.${hint}`);
}

const brandOf = (value: unknown): unknown => (value as Record<string, unknown> | null | undefined)?.[BRAND];

/** Declares a QMP command. Its validation, its types in `run` and its schema all follow from this. */
export function defineCommand<M extends Members = Record<never, never>, R = void>(
  declaration: CommandDeclaration<M, R>,
): Command<StructValue<M>> {
  checkKeys(declaration, ['arguments', 'takesOthers', 'returns', 'run']);
  const { name, description, takesOthers = false, returns } = declaration;
  if (typeof declaration.run !== 'function')
    throw badDeclaration(`The command '${name}' needs a run function.`);
  if (returns !== undefined && typeof returns?.toJson !== 'function') {
    throw badDeclaration(`The command '${name}' must return a value type, such as t.struct({ ... }).`);
  }
  return declare({
    kind: 'command',
    name,
    description,
    arguments: structOf(declaration.arguments),
    takesOthers,
    returns: returns ?? NOTHING,
    run: declaration.run.bind(declaration),
  });
}

/** Declares a QMP event, for {@link Monitor.emit}. */
export function defineEvent<M extends Members = Record<never, never>>(
  declaration: EventDeclaration<M>,
): MonitorEvent<StructValue<M>> {
  checkKeys(declaration, ['data']);
  const { name, description, data } = declaration;
  return declare({ kind: 'event', name, description, data: structOf(data) });
}

/** Whether a value, such as one of a module's exports, came from {@link defineCommand}. */
export function isCommand(value: unknown): value is Command {
  return brandOf(value) === 'command';
}

/** Whether a value came from {@link defineEvent}. */
export function isEvent(value: unknown): value is MonitorEvent {
  return brandOf(value) === 'event';
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Checks a command's arguments, and sets apart those that it does not declare, if it takes any. */
export function readArguments<A>(command: Command<A>, given: JsonObject): [declared: A, others: JsonObject] {
  const read = (json: unknown): A => command.arguments.fromJson(json, `Command '${command.name}'`);
  if (!command.takesOthers || !isJsonObject(given)) return [read(given), {}];
  const those = (declared: boolean): JsonObject =>
    Object.fromEntries(
      Object.entries(given).filter(([key]) => command.arguments.members!.has(key) === declared),
    );
  return [read(those(true)), those(false)];
}

/** Runs a command from JSON to JSON. */
export function invoke(command: Command, given: JsonObject, monitor: Monitor): Json | Promise<Json> {
  const { name, returns } = command;
  const [declared, others] = readArguments(command, given);
  return settle(
    () => command.run(declared, monitor, others),
    (result) =>
      returns.members?.size === 0 ? {} : returns.toJson(returns.check(result, `The result of '${name}'`)),
  );
}
