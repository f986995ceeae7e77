import { t, type Machine } from '@qom/devices';
import { defineEvent } from '@qom/monitor';
import { VirtioBlkPci } from '@qom/virtio';
import { badOption, codeOf, reasonOf } from '../errors.js';
import type { Feature, Run } from '../feature.js';
import { warn } from '../host/exit.js';
import type { Option } from '../options/option.js';
import { unsupported } from '../options/unsupported.js';
import { cacheMode, FileDrive } from './file-drive.js';
import { isContainer, unsupportedFormat } from './formats.js';

const ITEMS = {
  file: t.string,
  id: t.string,
  if: t.enum(['none', 'virtio', 'ide', 'scsi', 'sd', 'mtd', 'floppy', 'pflash', 'xen']),
  format: t.string,
  readonly: t.bool,
  'read-only': t.bool,
  snapshot: t.bool,
  media: t.enum(['disk', 'cdrom']),
  cache: cacheMode,
  index: t.uint32,
  // These tune QEMU, and no guest depends on them.
  aio: t.enum(['threads', 'native', 'io_uring']),
  discard: t.enum(['ignore', 'off', 'unmap', 'on']),
  'detect-zeroes': t.enum(['off', 'on', 'unmap']),
  werror: t.enum(['report']),
  rerror: t.enum(['report']),
};

const ioError = defineEvent({
  name: 'BLOCK_IO_ERROR',
  description: 'The host could not carry out a disk request, and the guest was told so',
  data: {
    device: { type: t.string, description: "The drive's id" },
    operation: t.enum(['read', 'write']),
    action: t.enum(['report']),
    nospace: { type: t.bool, description: "Whether the host's disk is full" },
    reason: t.string,
  },
});

/** Tells the user of a drive's failures: each cause once on standard error, and every one through QMP. */
function reportFailures({ monitor }: Run, drive: FileDrive): void {
  const told = new Set<string>();
  drive.onFailure(({ operation }, error) => {
    const reason = reasonOf(error);
    const device = drive.childName!;
    const message = `Drive '${device}': Cannot ${operation} '${drive.filename}': ${reason}. The guest gets an I/O error.`;
    if (!told.has(message)) warn(message);
    told.add(message);
    if (monitor.events.get(ioError.name) !== ioError) return;
    const nospace = codeOf(error) === 'ENOSPC';
    monitor.emit(ioError, {
      device,
      operation: operation === 'read' ? 'read' : 'write',
      action: 'report',
      nospace,
      reason,
    });
  });
}

function freeId({ objects }: Machine, prefix: string, first: number): string {
  let index = first;
  while (objects.children.has(`${prefix}${index}`)) index++;
  return `${prefix}${index}`;
}

function addDrive(run: Run, option: Option): FileDrive {
  const { machine, line } = run;
  const { file, id, if: bus = 'virtio', format, index = 0, cache, ...items } = option.read(ITEMS);
  if (bus !== 'none' && bus !== 'virtio')
    throw unsupported(`'if=${bus}'`, 'There are if=none and if=virtio.');
  if (!file)
    throw badOption(
      "A drive needs a 'file'. For a disk in memory, use -object drive-memory,id=ID,size=SIZE.",
    );
  if (format !== undefined && format !== 'raw')
    throw isContainer(format)
      ? unsupportedFormat(format, file)
      : badOption(`There is no format '${format}'. There is raw.`);
  const readonly = items.readonly ?? items['read-only'] ?? items.media === 'cdrom';
  const snapshot = items.snapshot ?? line.has('snapshot');
  const drive = new FileDrive({ filename: file, readonly, snapshot, cache });
  machine.addObject(id ?? freeId(machine, bus, index), drive).open(format === 'raw');
  reportFailures(run, drive);
  return drive;
}

const made = new WeakMap<Option, FileDrive>();

/** `-drive` and `-snapshot`. */
export const drives: Feature = {
  declarations: [ioError],
  provide(run) {
    for (const option of run.line.all('drive'))
      made.set(
        option,
        option.blaming(() => addDrive(run, option)),
      );
  },
  attach({ machine, line }) {
    for (const option of line.all('drive')) {
      const drive = made.get(option)!;
      // With no 'if', a drive that no device has taken gets one.
      const { if: bus = drive.user ? 'none' : 'virtio' } = option.read(ITEMS);
      if (bus === 'none') continue;
      if (drive.user) throw option.refuse(`${drive.user} takes this drive, so it needs if=none.`);
      option.blaming(() => machine.plug(machine.create(VirtioBlkPci, { drive })));
    }
  },
  async open({ line }) {
    for (const option of line.all('drive'))
      await made
        .get(option)!
        .lock()
        .catch((error: unknown) => Promise.reject(option.blame(error)));
  },
};
