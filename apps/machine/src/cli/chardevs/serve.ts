import type { Chardev, CharFrontend } from '@qom/devices';
import { is } from '@qom/kernel';
import { HostChardev } from './host-chardev.js';
import { INERT_PEER, type Service } from './peer.js';

/** Puts a monitor or qtest on a character device for good. `takesKeys` asks for a terminal's raw mode. */
export function serve(chardev: Chardev, name: string, service: Service, takesKeys = false): void {
  chardev.ref();
  if (is(chardev, HostChardev)) chardev.serve(name, service, takesKeys);
  else serveInProcess(chardev, name, service);
}

/** Serves a character device with no peers of its own, such as a ring buffer or a plug-in's. */
function serveInProcess(chardev: Chardev, name: string, service: Service): void {
  let waiting = Buffer.alloc(0);
  const send = (): void => {
    let sent = 0;
    while (sent < waiting.length && chardev.put(waiting[sent])) sent++;
    waiting = waiting.subarray(sent);
  };
  chardev.connect({
    toString: () => name,
    receive: (byte) => handler.onData(Uint8Array.of(byte)),
    onWritable() {
      send();
      if (waiting.length === 0) handler.onDrain?.();
    },
  } as CharFrontend);
  const handler = service({
    ...INERT_PEER,
    get queued() {
      return waiting.length;
    },
    write(data) {
      waiting = Buffer.concat([waiting, Buffer.from(data)]);
      send();
    },
  });
}
