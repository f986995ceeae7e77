import { defineDevice, Device, t, type Machine, type ResetKind } from '@qom/devices';
import { is, QomError } from '@qom/kernel';
import { fits, ramExtent, store } from './memory.js';
import { byAddress, endOf, range, type Program } from './program.js';

const MIB = 2 ** 20;
const SEGMENTS = /* @__PURE__ */ t.array(t.struct({ address: t.size, size: t.size, data: t.bytes() }));

type Contents = Pick<Program, 'label' | 'segments'>;

function checkFit(machine: Machine, { label, segments }: Contents): void {
  const stray = segments.find((segment) => !fits(machine, segment));
  if (!stray) return;
  const ram = ramExtent(machine);
  if (!ram || stray.address < ram.address) {
    const memory = ram ? `RAM at ${range(ram)}` : "the machine's memory";
    throw new QomError('image-outside-ram', `${label} is linked at ${range(stray)}, outside ${memory}.`);
  }
  const needed = Math.ceil(
    (segments.reduce((end, each) => Math.max(end, endOf(each)), 0) - ram.address) / MIB,
  );
  throw new QomError(
    'image-too-big',
    `${label} is too big for RAM: it takes ${range(stray)}, and RAM is ${range(ram)}. It needs ${needed} MiB.`,
  );
}

function checkOverlaps(programs: readonly Contents[]): void {
  const all = programs.flatMap((owner) => owner.segments.map((segment) => ({ ...segment, owner })));
  all.sort(byAddress);
  const i = all.findIndex((segment, at) => at > 0 && segment.address < endOf(all[at - 1]));
  if (i < 0) return;
  const [lower, upper] = [all[i - 1], all[i]];
  const other =
    upper.owner === lower.owner ? 'another of its segments' : lower.owner.label.replace(/^T/, 't');
  throw new QomError(
    'image-overlap',
    `${upper.owner.label} at ${range(upper)} overlaps ${other} at ${range(lower)}.`,
  );
}

/** What the machine's other loaders hold. */
export function othersOf(loader: ImageLoader): Contents[] {
  return [...loader.machine.devices].flatMap((device) =>
    is(device, ImageLoader) && device !== loader
      ? { label: `The image of ${device}`, segments: device.segments }
      : [],
  );
}

/** Throws what {@link ImageLoader.keep} would. */
export function checkPrograms(loader: ImageLoader, programs: readonly Program[]): void {
  for (const program of programs) checkFit(loader.machine, program);
  checkOverlaps([...othersOf(loader), ...programs]);
}

/**
 * Puts programs in RAM or ROM at each reset. They are its state, so a snapshot carries them, and a machine that
 * is restored from one can reboot.
 */
export class ImageLoader extends defineDevice(Device, {
  name: 'image-loader',
  description: 'Puts programs in memory at each reset',
  userCreatable: false,
  state: { segments: { type: SEGMENTS, survives: 'any', description: 'What each reset copies to memory' } },
}) {
  /**
   * Takes a copy of the programs for the resets to come, in place of any that it had.
   *
   * @throws `image-outside-ram`, `image-too-big`, or `image-overlap` (with another loader's too). Nothing has then changed.
   */
  keep(...programs: Program[]): void {
    checkPrograms(this, programs);
    this.segments = SEGMENTS.check(programs.flatMap(({ segments }) => segments));
  }

  /** Fills memory, unless a snapshot is about to. */
  override resetHold(kind: ResetKind): void {
    super.resetHold(kind);
    if (kind !== 'snapshot-load') for (const segment of this.segments) store(this.machine, segment);
  }

  /** Refuses programs that the next reset could not load. */
  protected override checkState(): void {
    if (this.segments.some((each) => each.data.length > each.size || !fits(this.machine, each)))
      throw new Error('An image does not fit in RAM.');
  }
}
