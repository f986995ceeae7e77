// Builds the bundled guest and the SBI firmware into the modules that carry them in the package.
// With --check it changes nothing, and fails unless they already equal the build.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const app = fileURLToPath(new URL('..', import.meta.url));
const prefix = process.env.CROSS_COMPILE ?? 'riscv64-unknown-elf-';
const FLAGS = [
  ...['-mabi=lp64', '-mcmodel=medany', '-std=gnu2x', '-Os', '-ffreestanding'],
  ...['-Wall', '-Wextra', '-Werror', '-nostdlib', '-Tlink.ld', '-Wl,--build-id=none,--no-warn-rwx-segments'],
];
const PROGRAMS = [
  {
    folder: 'guest',
    args: ['-march=rv64imac_zicsr', 'start.S', 'board.c', 'shell.c'],
    what: "The bundled guest's image",
    constant: 'GUEST_IMAGE',
    module: 'src/boards/guest-image.ts',
    binary: 'guest/guest.bin',
  },
  {
    // It must run at any address, and on a hart without the M and C extensions.
    folder: 'sbi',
    args: ['-march=rv64ia_zicsr_zifencei', '-mno-relax', '-fno-jump-tables', 'start.S', 'harts.c', 'calls.c'],
    what: "The SBI firmware's image",
    constant: 'SBI_IMAGE',
    module: 'src/boards/riscv/sbi-image.ts',
  },
];

function compile({ folder, args }) {
  const scratch = mkdtempSync(join(tmpdir(), 'qom-guest-'));
  const [elf, raw] = [join(scratch, 'guest.elf'), join(scratch, 'guest.bin')];
  const run = (tool, args) => execFileSync(prefix + tool, args, { cwd: join(app, folder), stdio: 'inherit' });
  try {
    run('gcc', [...FLAGS, ...args, '-o', elf]);
    run('objcopy', ['-O', 'binary', elf, raw]);
    return readFileSync(raw);
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function asModule({ folder, what, constant }, image) {
  const lines = image.toString('base64').match(/.{1,100}/g);
  return Buffer.from(`// Generated from apps/machine/${folder} by \`pnpm build:guest\`.

/** ${what}, in base64. */
export const ${constant}: string = [
${lines.map((line) => `  '${line}',`).join('\n')}
].join('');
`);
}

function write(name, contents) {
  const path = join(app, name);
  if (!process.argv.includes('--check')) writeFileSync(path, contents);
  else if (!contents.equals(readFileSync(path)))
    throw new Error(`${path} differs from a rebuild. Run 'pnpm build:guest'.`);
}

try {
  for (const program of PROGRAMS) {
    const image = compile(program);
    write(program.module, asModule(program, image));
    if (program.binary) write(program.binary, image);
  }
} catch (error) {
  const missing = error.code === 'ENOENT' && error.syscall.startsWith('spawn');
  console.error(
    missing ? `${error.path} is missing. On Debian, install gcc-riscv64-unknown-elf.` : error.message,
  );
  process.exitCode = 1;
}
