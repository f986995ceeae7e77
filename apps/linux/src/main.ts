// `pnpm linux`: builds what the cache lacks and boots it. Any arguments go to `qom-machine`.
import { spawnSync } from 'node:child_process';
import { initramfs } from './file-systems.js';
import { kernel, ownFile } from './kernel.js';

try {
  const images = ['-kernel', kernel().image, '-initrd', initramfs()];
  const command = [ownFile('../machine/bin/qom-machine.js'), '-M', 'virt', '-nographic', ...images];
  const { status } = spawnSync(process.execPath, [...command, ...process.argv.slice(2)], {
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
