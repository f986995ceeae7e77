import { t } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { defineObject } from '@qom/properties';
import { onFinish } from '../host/exit.js';
import { stdout } from '../host/stdout.js';
import { HostChardev } from './host-chardev.js';
import { INERT_PEER, relay } from './peer.js';
import { enterRawMode } from './raw-mode.js';

const CTRL_C = 0x03;

/** The character device that has the standard streams. A process has one set. */
let owner: StdioChardev | undefined;

/** Raw mode makes Ctrl-C an ordinary key, so this gives it its meaning back. */
function onKeys(bytes: Buffer): void {
  if (bytes.includes(CTRL_C)) process.kill(process.pid, 'SIGINT');
}

/** The process's standard input and output. */
export class StdioChardev extends defineObject(HostChardev, {
  name: 'chardev-stdio',
  description: "The process's standard input and output",
  // A script's input must outlast firmware that flushes the UART as it starts.
  defaults: { lossless: true },
  properties: {
    signal: { type: t.bool, default: true, description: 'Whether Ctrl-C on a terminal ends the machine' },
  },
}) {
  get filename(): string {
    return 'stdio';
  }

  override async open(): Promise<void> {
    if (owner) {
      const hint = 'To share them between a serial port and the monitor, use mon:stdio.';
      throw new QomError('in-use', `The standard streams are in use by '${owner.childName}'. ${hint}`);
    }
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    owner = this;
    this.onFinalize(() => (owner = undefined));
    await super.open();
  }

  override begin(): void {
    const [input, output] = [process.stdin, stdout()];
    const isTerminal = !!input.isTTY && this.takesKeys;
    if (isTerminal) this.onFinalize(enterRawMode());
    if (isTerminal && this.signal) input.on('data', onKeys);
    const handler = this.accept({
      ...INERT_PEER,
      isTerminal,
      get queued() {
        return output.writableLength;
      },
      write: (data) => void output.write(data),
      setPaused: (paused) => void (paused ? input.pause() : input.resume()),
    });
    const detach = relay(input, output, handler);
    input.resume();
    this.onFinalize(onFinish(() => input.pause()));
    this.onFinalize(() => {
      detach();
      input.off('data', onKeys).pause();
    });
    super.begin();
  }
}
