import { Device } from '@qom/devices';
import { isSubtype, type Class } from '@qom/kernel';
import { findType, formatHeader } from '@qom/monitor';
import { readOptions, t } from '@qom/properties';
import type { Feature } from './feature.js';

/** `-dump-header` prints a device's C header in place of a run. */
export const header: Feature = {
  help(option, types) {
    if (option.name !== 'dump-header') return undefined;
    const { values, form } = option.items('driver');
    const { driver, prefix, ...given } = values;
    if (typeof driver !== 'string')
      throw option.refuse("A header needs a type of device. Try '-device help'.");
    return option.blaming(() => {
      // A driver may be for a chip that only a board can create.
      const isDevice = types.has(driver) && isSubtype(types.get(driver), Device);
      const type = (isDevice ? types.get(driver) : findType(types, 'device', driver)) as Class<Device>;
      return formatHeader(type, {
        prefix: t.optional(t.string).check(prefix, "'prefix'"),
        properties: readOptions(type, given, form),
      });
    });
  },
};
