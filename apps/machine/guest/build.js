// Builds the bundled guest into guest.bin, and into the module that carries it in the package.
// With --check it changes nothing, and fails unless both already equal the build.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));
const prefix = process.env.CROSS_COMPILE ?? 'riscv64-unknown-elf-';
const SOURCES = ['start.S', 'board.c', 'shell.c'];
const FLAGS = [
  ...['-march=rv64imac_zicsr', '-mabi=lp64', '-mcmodel=medany', '-std=gnu2x', '-Os', '-ffreestanding'],
  ...['-Wall', '-Wextra', '-Werror', '-nostdlib', '-Tlink.ld', '-Wl,--build-id=none,--no-warn-rwx-segments'],
];

function compile() {
  const scratch = mkdtempSync(join(tmpdir(), 'qom-guest-'));
  const [elf, raw] = [join(scratch, 'guest.elf'), join(scratch, 'guest.bin')];
  const run = (tool, args) => execFileSync(prefix + tool, args, { cwd: here, stdio: 'inherit' });
  try {
    run('gcc', [...FLAGS, ...SOURCES, '-o', elf]);
    run('objcopy', ['-O', 'binary', elf, raw]);
    return readFileSync(raw);
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function asModule(image) {
  const lines = image.toString('base64').match(/.{1,100}/g);
  return Buffer.from(`// Generated from ../../guest by \`pnpm build:guest\`.

/** The bundled guest's image, in base64. */
export const GUEST_IMAGE: string = [
${lines.map((line) => `  '${line}',`).join('\n')}
].join('');
`);
}

try {
  const image = compile();
  const outputs = { 'guest.bin': image, '../src/boards/guest-image.ts': asModule(image) };
  for (const [name, contents] of Object.entries(outputs)) {
    const path = join(here, name);
    if (!process.argv.includes('--check')) writeFileSync(path, contents);
    else if (!contents.equals(readFileSync(path)))
      throw new Error(`${path} differs from a rebuild. Run 'pnpm build:guest'.`);
  }
} catch (error) {
  const missing = error.code === 'ENOENT' && error.syscall.startsWith('spawn');
  console.error(
    missing ? `${error.path} is missing. On Debian, install gcc-riscv64-unknown-elf.` : error.message,
  );
  process.exitCode = 1;
}
