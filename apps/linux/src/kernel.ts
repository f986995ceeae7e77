import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** The paths of a built kernel. */
export interface Kernel {
  /** The raw image, for `-kernel`. */
  readonly image: string;
  /** The ELF file, with symbols. */
  readonly vmlinux: string;
  /** The source and what was built from it, which modules are built against. */
  readonly tree: string;
}

/** The path of one of this app's own files. */
export const ownFile = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

let built: Kernel | undefined;

/** The kernel, which is first built if the cache lacks it. */
export function kernel(): Kernel {
  if (built) return built;
  const { status, stdout } = spawnSync('bash', [ownFile('build-kernel.sh')], {
    stdio: ['ignore', 'pipe', 'inherit'],
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error('The kernel could not be built.');
  const tree = stdout.trim();
  return (built = { tree, image: `${tree}/arch/riscv/boot/Image`, vmlinux: `${tree}/vmlinux` });
}
