import { checkKeys, QomObject, suggest } from '@qom/kernel';
import { Device } from '../device/device.js';
import { declaredHooks, isIo } from '../device/hooks.js';
import type { Layout, RegionPart } from '../device/layout.js';
import { refuser, type Refuse } from '../state/cells.js';
import { placesOf } from '../state/register-cell.js';

function regionNamed({ regions }: Layout, name: string, refuse: Refuse): RegionPart {
  const fields = regions.map(({ field }) => field);
  return (
    regions[fields.indexOf(name)] ??
    refuse(`names the unknown region '${name}'.${suggest(String(name), fields)}`)
  );
}

function checkRegisters({ registers, regions }: Layout, type: string): void {
  /** The register at each byte of each region. */
  const holders = new Map(regions.filter(isIo).map((part) => [part, new Map<number, string>()]));
  for (const cell of registers.filter(({ offset }) => offset !== undefined)) {
    const { field, region, size } = cell;
    const refuse: Refuse = refuser(`Register '${field}' of type '${type}'`);
    const home = regions.find((part) => part.field === region && isIo(part));
    if (!home) refuse(`has an offset, so the device needs a region named '${region}'.`);
    const bytes = holders.get(home)!;
    for (const start of placesOf(cell)) {
      if (!Number.isInteger(start) || start < 0 || start + size > Number(home.size))
        refuse(`lies outside '${region}'.`);
      for (let at = start; at < start + size; at++) {
        if (bytes.has(at)) refuse(`overlaps '${bytes.get(at)}'.`);
        bytes.set(at, field);
      }
    }
  }
}

/** Where the regions lie is left to the container, since a property may give their sizes. */
function checkContainers(layout: Layout, type: string): void {
  for (const { field, contains = {} } of layout.regions) {
    const subject = `Region '${field}' of type '${type}'`;
    for (const [name, place] of Object.entries(contains)) {
      regionNamed(layout, name, refuser(subject));
      checkKeys(place, ['offset', 'stride', 'priority'], `${subject} has a place for '${name}' that`);
      if (!Number.isInteger(typeof place === 'object' ? place?.offset : place))
        refuser(subject)(`needs an offset for '${name}'.`);
    }
  }
}

function checkMappings(layout: Layout, type: string): void {
  for (const { field, region, length } of layout.mappings) {
    const refuse = refuser(`Mapping '${field}' of type '${type}'`);
    const count = region === undefined ? undefined : regionNamed(layout, region, refuse).count;
    if (count !== undefined && count !== length)
      refuse(`needs the same fixed count as the regions '${region}'.`);
  }
}

/** Whose member a name is, if the framework has it for a purpose of its own. */
export function frameworkOwner(name: string): string | undefined {
  if (name in QomObject.prototype || name === 'onPropertyChange') return 'every object';
  return name in Device.prototype ? 'every device' : undefined;
}

/** Refuses a member whose hook would be a method, or a member, that means something else. */
function checkHooks(layout: Layout, type: string, members: ReadonlySet<string>): void {
  const callers = new Map<string, string>();
  for (const { method, kind, field } of declaredHooks(layout)) {
    const owner = frameworkOwner(method) ?? callers.get(method);
    const refuse = refuser(`${kind} '${field}' of type '${type}'`);
    if (owner) refuse(`would call '${method}', which is a method of ${owner}. Rename it.`);
    // A region's handlers are looked for on the class, where a field of the same name does no harm.
    if (kind !== 'Region' && members.has(method))
      refuse(`would call '${method}', which is another member. Rename one.`);
    callers.set(method, `the ${kind.toLowerCase()} '${field}'`);
  }
}

/** Refuses a layout whose members do not fit together. `members` has the names of all its fields. */
export function checkLayout(layout: Layout, type: string, members: ReadonlySet<string>): void {
  checkRegisters(layout, type);
  checkContainers(layout, type);
  checkMappings(layout, type);
  checkHooks(layout, type, members);
}
