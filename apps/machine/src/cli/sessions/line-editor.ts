import { createInterface } from 'node:readline';
import { PassThrough, Writable } from 'node:stream';
import { TextSession, type Monitor } from '@qom/monitor';
import type { Handler, Peer } from '../chardevs/peer.js';
import { isFinishing } from '../host/exit.js';

const HISTORY_SIZE = 500;
const CTRL_D = 0x04;
const CLEAR_LINE = '\r\x1b[K';

/** The text monitor on a terminal, with line editing, history and completion. */
export function editLines(monitor: Monitor, peer: Peer): Handler {
  let isPrompting = false;
  const session = new TextSession(monitor, show, { sendPrompt: false });

  /** A reply that comes late, as the failure to open a socket does, goes above the prompt. */
  function show(text: string): void {
    peer.write(isPrompting ? CLEAR_LINE + text : text);
    if (isPrompting) editor.prompt(true);
  }

  const input = new PassThrough();
  const output = new Writable({
    write(bytes: Buffer, _, done) {
      peer.write(bytes);
      done();
    },
  });
  Object.defineProperty(output, 'columns', { get: () => process.stdout.columns });
  const editor = createInterface({
    input,
    output,
    terminal: true,
    prompt: session.prompt,
    historySize: HISTORY_SIZE,
    completer: (line: string) => session.complete(line),
  });
  editor.on('line', (line) => {
    isPrompting = false;
    session.feed(`${line}\n`);
    isPrompting = true;
    // After `quit`, the process is ending by the time that this runs.
    queueMicrotask(() => isFinishing() || editor.prompt(true));
  });
  editor.on('SIGINT', () => {
    editor.write(null, { ctrl: true, name: 'e' });
    editor.write(null, { ctrl: true, name: 'u' });
  });
  editor.on('SIGTSTP', () => {});
  editor.prompt();
  return {
    // Ctrl-D would close the editor for good.
    onData: (bytes) => void input.write(bytes.filter((byte) => byte !== CTRL_D)),
    onFocus: () => editor.prompt(true),
  };
}
