import { t } from '@qom/properties';

export const SLOTS = 32;
export const FUNCTIONS = 8;

/** A slot and a function in one byte, as configuration accesses have them. */
export function devfnOf(address: string): number {
  const [slot, func = 0] = address.split('.');
  return parseInt(slot, 16) * FUNCTIONS + Number(func);
}

/** The address of a `devfn`, such as `02.1`. */
export const addressOf = (devfn: number): string =>
  `${(devfn >> 3).toString(16).padStart(2, '0')}.${devfn & 7}`;

/** A place on a bus. As in QEMU, JSON has its `devfn`. */
export const addressType = /* @__PURE__ */ t.notation(t.int32.range(0, SLOTS * FUNCTIONS - 1), {
  description: 'SLOT or SLOT.FUNCTION in hex, from 0 to 1f.7',
  pattern: /^(0[xX])?0{0,8}1?[0-9a-fA-F](\.[0-7])?$/,
  read: devfnOf,
  write: addressOf,
});
