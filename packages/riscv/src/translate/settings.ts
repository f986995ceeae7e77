import { Machine } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { t } from '@qom/properties';
import { Cluster } from '../memory/cluster.js';

/** How a machine's harts turn guest code into WebAssembly. No guest, and no snapshot, can tell. */
export interface TranslationOptions {
  /**
   * With `'hot'`, the default, code is translated once it has run often. With `'off'` it is always interpreted.
   * With `'eager'` it is translated at first sight, which is slow, and is for testing the translator.
   */
  readonly mode?: 'hot' | 'off' | 'eager';
  /** The bytes that translated code may take: 128 MiB unless given, and at least 1 MiB. When it is full, it starts afresh. */
  readonly memoryLimit?: number;
}

/** What translation has done for a machine. */
export interface TranslationStatus {
  /** Why all code is interpreted, or `undefined` if it is being translated. */
  readonly obstacle: string | undefined;
  /** How many pieces of translated code there are. */
  readonly regions: number;
  /** An estimate of the bytes that they take, which is what the limit applies to. */
  readonly memory: number;
  /** How many instructions have run as translated code. */
  readonly instructions: number;
}

const MIB = 2 ** 20;
const OPTIONS = /* @__PURE__ */ t.struct({
  mode: t.optional(t.enum(['hot', 'off', 'eager'])),
  memoryLimit: t.optional(t.size.range(MIB, Number.MAX_SAFE_INTEGER)),
});

function checkMachine(machine: Machine): void {
  if (!(machine instanceof Machine))
    throw new QomError('bad-value', `Translation belongs to a machine, and ${String(machine)} is not one.`);
}

/** Sets how a machine's harts translate, before or after they are there. An option that is left out stays as it is. */
export function configureTranslation(machine: Machine, options: TranslationOptions): void {
  checkMachine(machine);
  const { mode, memoryLimit } = OPTIONS.check(options, 'The options of translation');
  const before = Cluster.settingsOf(machine);
  Cluster.configure(machine, { mode: mode ?? before.mode, memoryLimit: memoryLimit ?? before.memoryLimit });
}

/** Says whether a machine's code is being translated, and how much of it has been. */
export function translationStatus(machine: Machine): TranslationStatus {
  checkMachine(machine);
  const translator = Cluster.find(machine)?.translator;
  if (!translator) return { obstacle: 'The machine has no hart.', regions: 0, memory: 0, instructions: 0 };
  const { obstacle, library, instructions } = translator;
  return { obstacle, regions: library.count, memory: library.size, instructions };
}
