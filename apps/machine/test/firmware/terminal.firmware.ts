import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CLI, scratch, words } from '../support/process.js';

const PLUGIN = fileURLToPath(new URL('../fixtures/watchdog.mjs', import.meta.url));

/** Reports the command's status, and whether it left the terminal's settings as it found them. */
const WRAPPER = `trap : INT; before=$(stty -g)
sh -c 'echo $$ > pid; exec "$@"' sh "$@"; status=$?
[ "$before" = "$(stty -g)" ] && echo "status $status, restored"; read -r line`;

/** Runs the command on a terminal, in a tmux server of its own. */
function onTerminal(args: string[]) {
  const path = scratch();
  const tmux = (...rest: string[]) =>
    spawnSync('tmux', ['-S', path('tmux'), '-f', '/dev/null', ...rest], { encoding: 'utf8', cwd: path() })
      .stdout;
  writeFileSync(path('wrapper'), WRAPPER);
  tmux(...words`new-session -d -x 100 -y 60 sh wrapper`, process.execPath, CLI, ...args);
  onTestFinished(() => void tmux('kill-session'));
  return {
    type: (...keys: string[]) => void tmux('send-keys', ...keys),
    shows: (text: RegExp) =>
      vi.waitFor(() => expect(tmux('capture-pane', '-p')).toMatch(text), { timeout: 30_000 }),
    stty: (setting: string) =>
      spawnSync('stty', ['-F', tmux('display', '-p', '#{pane_tty}').trim(), setting], { encoding: 'utf8' })
        .stdout,
    signal: (name: NodeJS.Signals) => process.kill(Number(readFileSync(path('pid'), 'utf8')), name),
  };
}

describe('on a terminal', () => {
  test('the monitor has completion and history, and survives Ctrl-C and Ctrl-D when it is shared', async () => {
    const { type, shows } = onTerminal(words`-M none -nographic`);
    await shows(/\(qom\)/);
    type('nonsense', 'C-c', 'C-d', 'info stat');
    await shows(/^\(qom\) info stat$/m);
    type('Tab');
    await shows(/info status/);
    type('Enter', 'stop', 'Enter', 'Up', 'Up', 'Enter');
    await shows(/VM status: running.*VM status: paused/s);
    type('C-a', 'x');
    await shows(/status 0, restored/);
  });

  test('the guest has the keys until Ctrl-A takes them', async () => {
    const { type, shows } = onTerminal(['-demo']);
    await shows(/virt-machine.*guest>/s);
    type('echo one', 'Enter', 'C-a', 'c', 'info status', 'Enter');
    await shows(/^one$/m);
    await shows(/VM status: running/);
    type('C-a', 'c', 'C-c', 'Enter', 'poweroff 5', 'Enter');
    await shows(/status 5, restored/);
  });

  test.each([
    ['SIGTERM', 143],
    ['SIGHUP', 129],
  ] as const)('%s restores it', async (name, status) => {
    const { shows, signal } = onTerminal(words`-monitor stdio`);
    await shows(/\(qom\)/);
    signal(name);
    await shows(new RegExp(`status ${status}, restored`));
  });

  test('it is raw again when the process is continued, and given back while it is suspended', async () => {
    const { shows, signal, stty, type } = onTerminal(words`-monitor stdio`);
    const becomes = (mode: RegExp) => vi.waitFor(() => expect(stty('-a')).toMatch(mode), { timeout: 30_000 });
    await shows(/\(qom\)/);
    signal('SIGSTOP');
    // This is what a shell does when its job stops.
    stty('sane');
    await becomes(/ icanon/);
    signal('SIGCONT');
    await becomes(/-icanon/);
    signal('SIGTSTP');
    await becomes(/ icanon/);
    await vi.waitFor(() => (signal('SIGCONT'), expect(stty('-a')).toMatch(/-icanon/)), { timeout: 30_000 });
    type('quit', 'Enter');
    await shows(/status 0, restored/);
  });

  test('Ctrl-C ends a plain console', async () => {
    const { type, shows } = onTerminal(words`-monitor stdio`);
    await shows(/\(qom\)/);
    type('C-c');
    await shows(/status 130, restored/);
  });

  test('a crash restores it', async () => {
    const { type, shows } = onTerminal(
      words`-plugin ${PLUGIN} -device watchdog,period=1,action=crash -monitor stdio`,
    );
    await shows(/\(qom\)/);
    type('o /b 0x440 1', 'Enter');
    await shows(/has a bug.*status 1, restored/s);
  });
});
