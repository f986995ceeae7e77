import { Registry } from '@qom/kernel';
import { builtinTypes } from '../builtin-types.js';
import { yieldNewNames } from '../reserved-names.js';
import { hostChardevs } from './chardevs/index.js';
import { RngRandom } from './entropy.js';
import { GenericLoader } from './loader.js';
import { FilterDump } from './network/filter-dump.js';

/** The types that a command line can name before any plug-in is loaded: the library's, and those that need Node. */
export function commandTypes(): Registry {
  return new Registry([
    ...builtinTypes,
    ...yieldNewNames([...hostChardevs, GenericLoader, FilterDump, RngRandom]),
  ]);
}
