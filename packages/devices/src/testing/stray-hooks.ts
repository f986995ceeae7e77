// Finds methods that their author takes for hooks, and that nothing calls.
import { suggest } from '@qom/kernel';
import { Device } from '../device/device.js';
import { declaredHooks } from '../device/hooks.js';
import { layoutOf, membersOf } from '../device/layout.js';
import { benchOf } from '../device/test-bench.js';
import { Machine } from '../machine/machine.js';
import { SysBusDevice } from '../buses/system-bus.js';

const COMMON_HOOKS = `onRealize onUnrealize onPropertyChange updateLines resetEnter resetHold resetExit
  beforeSave checkState afterLoad`.split(/\s+/);

const FOR_RESET =
  "Declared state resets by itself. For anything else, override 'resetEnter', 'resetHold' or 'resetExit'.";

/** What to say of the names that other frameworks give to hooks. */
const HABITS = new Map([
  ['reset', FOR_RESET],
  ['onReset', FOR_RESET],
  ['preSave', "Did you mean 'beforeSave'?"],
  ['postLoad', "Did you mean 'afterLoad'?"],
]);

const FRAMEWORK: readonly object[] = [Device.prototype, SysBusDevice.prototype, Machine.prototype];

/** The prototypes of a device's own classes. */
function classesOf(object: object): object[] {
  const prototype: object = Object.getPrototypeOf(object);
  return FRAMEWORK.includes(prototype) ? [] : [prototype, ...classesOf(prototype)];
}

/** Whether two names differ only in case, by one letter, or by two that are swapped. */
function isTypo(one: string, other: string): boolean {
  let [a, b] = [one.toLowerCase(), other.toLowerCase()];
  while (a && a[0] === b[0]) [a, b] = [a.slice(1), b.slice(1)];
  while (a && a.at(-1) === b.at(-1)) [a, b] = [a.slice(0, -1), b.slice(0, -1)];
  return (a.length <= 1 && b.length <= 1) || (a.length === 2 && b === a[1] + a[0]);
}

/** What to tell the author if a method looks like a hook. `missing` are the hooks that the class could still have. */
function adviceOn(name: string, missing: readonly string[], hasRegisters: boolean): string | undefined {
  if (HABITS.has(name)) return HABITS.get(name);
  const reordered = name.replace(/^on(Read|Write)(\w+)/, 'on$2$1');
  const meant = missing.find((hook) => isTypo(name, hook) || isTypo(reordered, hook));
  if (meant) return `Did you mean '${meant}'?`;
  if (!/^on[A-Z_]/.test(name)) return undefined;
  const longer = missing.find((hook) => hook.startsWith('on') && name.startsWith(hook));
  const hint = (longer ? `Did you mean '${longer}'?` : suggest(name, missing)).trim();
  if (hint) return hint;
  return hasRegisters && /(Read|Write)$/.test(name) ? 'No register with an offset has that name.' : undefined;
}

/** Gives advice, by name, for each method that looks like a hook and that the device's own code never names. */
function suspectsOf(device: Device): Map<string, string> {
  const classes = classesOf(device);
  const source = classes.map(({ constructor }) => String(constructor)).join();
  const methods = [...classes, device].flatMap((holder) =>
    Object.entries(Object.getOwnPropertyDescriptors(holder)).flatMap(([name, { value }]) =>
      typeof value === 'function' && /^\w+$/.test(name) ? [name] : [],
    ),
  );
  const layout = layoutOf(device);
  const busHooks = benchOf(device)?.hooks ?? [];
  const hooks = [...COMMON_HOOKS, ...busHooks, ...declaredHooks(layout).map(({ method }) => method)];
  // A bus's base class has each of its hooks itself.
  const isMissing = (hook: string): boolean =>
    methods.filter((name) => name === hook).length <= Number(busHooks.includes(hook));
  const missing = hooks.filter((hook) => isMissing(hook) && !hook.endsWith('64'));
  const suspects = new Map<string, string>();
  for (const name of methods) {
    if (hooks.includes(name) || device.type.methods.includes(name)) continue;
    if (FRAMEWORK.some((base) => name in base && (base !== Machine.prototype || device instanceof Machine)))
      continue;
    const advice = adviceOn(name, missing, layout.registers.length > 0);
    if (advice && !new RegExp(`this\\??\\.${name}\\b`).test(source)) suspects.set(name, advice);
  }
  return suspects;
}

/** Watches a device's doubtful methods, and returns a function that describes those which have not been called since. */
export function watchStrayHooks(device: Device): () => string[] {
  const suspects = suspectsOf(device);
  for (const name of suspects.keys()) {
    const method = membersOf(device)[name] as (...args: unknown[]) => unknown;
    const value = (...args: unknown[]): unknown => (suspects.delete(name), method.apply(device, args));
    Object.defineProperty(device, name, { value, writable: true, configurable: true });
  }
  return () => [...suspects].map(([name, advice]) => `Nothing calls '${name}' of ${device}. ${advice}`);
}
