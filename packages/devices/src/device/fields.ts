import type { AccessEvent } from '@qom/ioport';
import type { RegisterCell } from '../state/register-cell.js';
import type { Field } from '../state/register-shape.js';
import { labelOf } from '../support/names.js';
import type { Device } from './device.js';
import { layoutOf, membersOf } from './layout.js';
import { isDevice } from './lifecycle.js';

/** The fields of a register by name. One of more than 32 bits is a `bigint`. */
export type FieldValues = Readonly<Record<string, number | bigint>>;

/** A register that declares no fields has one, which no declared field can be named as. */
const hasFields = ({ shape }: RegisterCell): boolean => shape.fields.some(({ name }) => name !== 'value');

function valueOf({ bit, width }: Field, bits: bigint): number | bigint {
  const value = BigInt.asUintN(width, bits >> BigInt(bit));
  return width > 32 ? value : Number(value);
}

/**
 * The stored fields of each of a device's registers that has any, under names such as `control` and
 * `priority[3]`. No hook runs, and nothing is cleared.
 */
export function fieldsOf(device: Device): Record<string, FieldValues> {
  const entries = layoutOf(device)
    .registers.filter(hasFields)
    .flatMap((cell) => {
      const stored = cell.get(membersOf(device)) as number | bigint | (number | bigint)[];
      return [stored].flat().map((bits, index) => {
        const fields = cell.shape.fields.map((field) => [field.name, valueOf(field, BigInt(bits))]);
        return [labelOf(cell.field, Array.isArray(stored) ? index : undefined), Object.fromEntries(fields)];
      });
    });
  return Object.fromEntries(entries);
}

/** A register that an access reaches, and which of its bits is the access's lowest. That may be negative. */
interface Reach {
  readonly cell: RegisterCell;
  readonly label: string;
  readonly lowest: number;
}

function reachedByOffset(device: Device, { region, offset, width }: AccessEvent): Reach[] {
  const { regions, registers } = layoutOf(device);
  const home = regions.find(({ field }) => field === region!.name.replace(/\[\d+]$/, ''));
  const reached: Reach[] = [];
  for (const cell of registers) {
    if (cell.region !== home?.field || cell.offset === undefined) continue;
    const { size, stride, count } = cell;
    const first = Math.max(0, Math.floor((offset - cell.offset - size) / stride) + 1);
    for (let index = first; index < (count ?? 1); index++) {
      const start = cell.offset + index * stride;
      if (start >= offset + width) break;
      const bytes = home.endian === 'big' ? start + size - offset - width : offset - start;
      reached.push({ cell, label: labelOf(cell.field, count && index), lowest: 8 * bytes });
    }
  }
  return reached;
}

/** A device with handlers of its own says which register it reaches by naming it. That may be a child's. */
function reachedByName(device: Device, { register, width, value }: AccessEvent): Reach[] {
  const cell = [device, ...[...device.children.values()].filter(isDevice)]
    .flatMap((each) => layoutOf(each).registers)
    .find(({ field, offset }) => offset === undefined && field.toLowerCase() === register?.toLowerCase());
  const isWhole = cell && width >= cell.size && BigInt(value!) >> BigInt(8 * cell.size) === 0n;
  return isWhole ? [{ cell, label: cell.field, lowest: 0 }] : [];
}

/** The fields that an access carries whole, if any. With several registers, each is `register.field`. */
export function fieldsIn(event: AccessEvent): FieldValues | undefined {
  const { region, value, width, direction } = event;
  const owner = region?.owner as Device | undefined;
  if (!isDevice(owner) || value === undefined) return undefined;
  const placed = reachedByOffset(owner, event);
  const reached = placed.length > 0 ? placed : reachedByName(owner, event);
  const ignored = direction === 'read' ? 'write-only' : 'read-only';
  const entries = reached
    .filter(({ cell }) => hasFields(cell))
    .flatMap(({ cell, label, lowest }) =>
      cell.shape.fields
        .filter((each) => each.access !== ignored)
        .filter((each) => each.bit >= lowest && each.bit + each.width <= lowest + 8 * width)
        .map((field) => [
          reached.length > 1 ? `${label}.${field.name}` : field.name,
          valueOf(field, BigInt(value) << BigInt(lowest)),
        ]),
    );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
