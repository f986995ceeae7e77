import { type Chardev, type CharFrontend, type Machine } from '@qom/devices';
import { is } from '@qom/kernel';
import { StdioChardev } from '../chardevs/stdio.js';
import { flushBatches } from '../host/batch.js';
import { setCongested } from '../host/congestion.js';
import { stderr } from '../host/outlet.js';
import { stdout } from '../host/stdout.js';

/** The guest's console. When it has said that the guest must wait, it later calls its `wake`. */
export interface Console {
  /** Takes all the bytes, or none if the guest must wait. */
  write(bytes: Uint8Array, stream: 'output' | 'error'): boolean;
  /** Up to `most` bytes; none at the end of the input; or `undefined` if the guest must wait. */
  read(most: number): Uint8Array | undefined;
}

/** The process's own standard streams. Standard input has ended if a character device has it. */
export function processConsole(machine: Machine, wake: () => void): Console {
  let stdin: NodeJS.ReadStream | undefined;
  let hasEnded = [...machine.chardevs.children.values()].some((each) => is(each, StdioChardev));
  const end = (): void => {
    hasEnded = true;
    wake();
  };
  // Time stands still for a slow reader, so the guest never has to wait for one.
  stdout().on('drain', () => setCongested(machine, false));
  return {
    write(bytes, stream) {
      flushBatches();
      if (stream === 'error') stderr.write(bytes);
      else if (!stdout().write(bytes)) setCongested(machine, true);
      return true;
    },
    read(most) {
      if (hasEnded) return new Uint8Array(0);
      stdin ??= process.stdin.on('readable', wake).on('end', end).on('error', end);
      return (stdin.read(Math.min(most, stdin.readableLength || 1)) as Buffer | null) ?? undefined;
    },
  };
}

/** A character device, which gets both streams and whose input never ends. */
export function chardevConsole(chardev: Chardev, wake: () => void): Console {
  let unsent: Uint8Array = new Uint8Array(0);
  let received: number[] = [];
  let room = 0;
  const send = (): void => {
    let sent = 0;
    while (sent < unsent.length && chardev.put(unsent[sent])) sent++;
    unsent = unsent.subarray(sent);
  };
  chardev.connect({
    toString: () => 'semihosting',
    canReceive() {
      if (room === 0) wake();
      return received.length < room;
    },
    receive: (byte) => void received.push(byte),
    onWritable() {
      send();
      wake();
    },
  } as CharFrontend);
  return {
    write(bytes) {
      if (unsent.length > 0) return false;
      unsent = bytes;
      send();
      return true;
    },
    // Input stays in the character device until the guest asks for it.
    read(most) {
      [received, room] = [[], most];
      chardev.pump();
      room = 0;
      return received.length > 0 ? Uint8Array.from(received) : undefined;
    },
  };
}
