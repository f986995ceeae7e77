import { basename } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };

/** The command's name and version. */
export const PRODUCT = `qom-machine ${manifest.version}`;

/** What `-version` prints. Through a link with QEMU's name, it is in the form that build scripts read. */
export function versionText(): string {
  return basename(process.argv[1] ?? '').startsWith('qemu-system-')
    ? `QEMU emulator version 7.2.0 (${PRODUCT})\n`
    : `${PRODUCT}\n`;
}
