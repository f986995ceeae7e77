import { Debuggable } from '@qom/devices';
import { is } from '@qom/kernel';
import { GdbSession, type Monitor } from '@qom/monitor';
import type { Service } from './chardevs/peer.js';
import { serve } from './chardevs/serve.js';
import type { Feature } from './feature.js';
import { warn } from './host/exit.js';
import { Conversation } from './sessions/converse.js';

const DEFAULT_ADDRESS = 'tcp::1234';
/** Any web page can send this to a loopback port, with packets in its body. */
const HTTP_REQUEST = /^[A-Z]+ \//;

/** Serves one debugger at a time. Its session opens with its first byte, so a mere connection stops nothing. */
function gdbService(monitor: Monitor): Service {
  let open: GdbSession | undefined;
  return (peer) => {
    let conversation: Conversation<GdbSession> | undefined;
    let isRefused = false;
    const hangUp = (): void => {
      conversation?.onClose();
      peer.end();
    };
    return {
      onData(bytes) {
        if (!conversation && !isRefused) {
          isRefused = open?.closed === false || HTTP_REQUEST.test(Buffer.from(bytes).toString('latin1'));
          if (isRefused) {
            warn('A client of -gdb has been disconnected: it is not a debugger, or another is attached.');
            return peer.drop();
          }
          conversation = new Conversation(peer, (send) => (open = new GdbSession(monitor, send)), hangUp);
        }
        conversation?.onData(bytes);
      },
      onDrain: () => conversation?.onDrain(),
      onEnd: () => (conversation ? conversation.onEnd() : hangUp()),
      onClose: () => conversation?.onClose(),
    };
  };
}

/** A socket listens, and does not keep the machine waiting, unless its own items say otherwise. */
const listening = (text: string): string =>
  text.replace(/^(?:tcp|unix):(?:[^,]|,,)*/, (address) => `${address},server=on,wait=off`);

/** `-gdb` and `-s`. */
export const gdb: Feature = {
  attach({ line, machine, monitor, consoles }) {
    const option = line.all('gdb', 's').at(-1);
    if (!option || option.text === 'none') return;
    if (!is(machine.cpu, Debuggable))
      throw option.refuse(`'${machine.type.name}' has no CPU that can be debugged. Try -M virt.`);
    const address = listening(option.name === 's' ? DEFAULT_ADDRESS : option.text);
    const chardev = consoles.resolve(option, 'gdb', address)!;
    option.blaming(() => serve(chardev, 'GDB', gdbService(monitor)));
  },
};
