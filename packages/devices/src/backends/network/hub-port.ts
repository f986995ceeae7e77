import { is, QomError } from '@qom/kernel';
import { defineObject, t } from '@qom/properties';
import { Netdev, type NetFrontend } from './netdev.js';

/** A port of a hub. The hub is all the ports with the same `hubid` in one container, such as a machine's objects. */
export class HubPort extends defineObject(Netdev, {
  name: 'netdev-hubport',
  description: 'A port of a hub, which repeats each frame on its other ports',
  properties: {
    hubid: { type: t.int32, description: 'The number of the hub' },
    netdev: {
      type: t.link(Netdev),
      description: 'Another back end to put on this port, in place of a device',
    },
  },
}) {
  /** Takes its properties, and connects to `netdev` if there is one. */
  constructor(options: { readonly hubid: number; readonly netdev?: Netdev }) {
    super(options);
    try {
      if (this.netdev) this.#bridge(this.netdev);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** Repeats a frame on each other port that something is connected to. */
  protected send(frame: Uint8Array): void {
    for (const port of this.parent?.children.values() ?? [])
      if (port !== this && is(port, HubPort) && port.hubid === this.hubid && port.frontend) port.feed(frame);
  }

  #bridge(other: Netdev): void {
    if (is(other, HubPort))
      throw new QomError('bad-value', `${other} is a hub's port too. Give both the same 'hubid' instead.`);
    const end = (from: Netdev, to: Netdev): (() => void) =>
      from.connect({
        receive: (frame) => to.put(frame),
        onWritable: () => to.pump(),
        toString: () => String(to),
      } as NetFrontend);
    this.onFinalize(end(other, this));
    end(this, other);
  }
}
