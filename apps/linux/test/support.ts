import { initramfs, kernel, type Files } from '@qom/linux';
import { expect } from 'vitest';
import { Run, words } from '../../machine/test/support/process.js';

export { scratch, words } from '../../machine/test/support/process.js';

export interface LinuxOptions {
  /** What the initramfs holds beside the first process, or `false` for no initramfs. */
  files?: Files | false;
  /** More for the kernel's command line. */
  append?: string;
}

/**
 * The command, with Linux's console on its standard streams. It is killed at the end of the test. It is for tests of
 * the command's options, files and sockets; any other uses `harness`.
 */
export class Linux extends Run {
  constructor(args: string[] = [], { files = {}, append = '' }: LinuxOptions = {}) {
    super([
      ...words`-M virt -nographic -kernel ${kernel().image} -append ${`quiet panic=-1 ${append}`} -no-reboot`,
      ...(files ? ['-initrd', initramfs(files)] : []),
      ...args,
    ]);
  }

  /** Starts the command, and waits for the shell. */
  static async boot(args?: string[], options?: LinuxOptions): Promise<Linux> {
    const linux = new Linux(args, options);
    await linux.prompt(0);
    return linux;
  }

  /** Waits for a prompt, and returns what the console has shown before it, from the offset `from`. */
  async prompt(from: number): Promise<string> {
    const shown = (): string => this.stdout.slice(from);
    await this.until(() => shown().endsWith('# ')).catch((error: Error) => {
      throw new Error(`${error.message}\n${shown()}`);
    });
    return shown().slice(0, -'# '.length).replaceAll('\r', '');
  }

  /** Types a line, and returns what it prints. Throws if one of its commands fails. */
  async run(line: string): Promise<string> {
    const from = this.stdout.length;
    this.child.stdin.write(`${line}\n`);
    const output = (await this.prompt(from)).replace(/^.*\n/, '');
    if (/\[status \d+\]\n/.test(output)) throw new Error(`'${line}' failed:\n${output}`);
    return output;
  }

  /** Powers off, which leaves the disks clean, and expects the command to end well. */
  async powerOff(): Promise<void> {
    this.child.stdin.write('poweroff\n');
    expect(await this.ended).toMatchObject({ status: 0 });
  }
}
