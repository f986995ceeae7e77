import type { Machine } from '@qom/devices';
import { QmpSession, QtestSession, TextSession, type Monitor, type Send } from '@qom/monitor';
import type { Handler, Service } from '../chardevs/peer.js';
import { showPluginStack } from '../monitor-host.js';
import { Conversation } from './converse.js';
import { editLines } from './line-editor.js';
import { givingWay, logsCaughtUp } from './long-step.js';

/** Serves QMP. */
export function qmpService(monitor: Monitor, pretty?: boolean): Service {
  return (peer) => new Conversation(peer, (send) => new QmpSession(monitor, send, { pretty }));
}

/** Serves qtest, and calls `onDone`, if there is one, when a client's input has ended and been answered. */
export function qtestService(machine: Machine, onDone?: () => void): Service {
  const start = (send: Send): QtestSession => {
    const options = { betweenStages: givingWay(() => session), onCommandError: showPluginStack };
    const session: QtestSession = new QtestSession(machine, send, options);
    return session;
  };
  return (peer) => new Conversation(peer, start, onDone, logsCaughtUp);
}

/** Serves the text monitor. On a shared peer it says nothing until it is first switched to. */
export function textService(monitor: Monitor): Service {
  return (peer) => {
    const start = (): Handler =>
      peer.isTerminal
        ? editLines(monitor, peer)
        : new Conversation(peer, (send) => new TextSession(monitor, send));
    if (!peer.isShared) return start();
    let handler: Handler | undefined;
    return {
      onData: (bytes) => handler?.onData(bytes),
      onDrain: () => handler?.onDrain?.(),
      onEnd: () => handler?.onEnd?.(),
      onClose: () => handler?.onClose?.(),
      onFocus: () => (handler ? handler.onFocus?.() : void (handler = start())),
    };
  };
}
