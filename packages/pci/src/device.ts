import { defineDevice, defineKey, Device, OutputLine, t, TEST_BENCH } from '@qom/devices';
import type { ResetKind, TestBench, Width } from '@qom/devices';
import { AddressSpace, FAULT, Region } from '@qom/ioport';
import { QomError, suggest } from '@qom/kernel';
import { setProperties } from '@qom/properties';
import { addressOf, addressType, devfnOf } from './address.js';
import { bench } from './bench.js';
import { PciBus, swizzle } from './bus.js';
import { barAddress, ConfigLayout, type Bar, type Served } from './config-layout.js';
import { declarationType, type PciDeclaration } from './declaration.js';
import * as H from './header.js';

const pci = /* @__PURE__ */ defineKey({
  description: 'What it shows in its configuration space',
  type: declarationType,
  check({ bars = [], capabilities = [], config = [] }, { regions }) {
    const known = regions.map(({ name }) => name);
    for (const { region } of [...bars, ...capabilities, ...config]) {
      if (region !== undefined && /^\w*$/.test(region) && !known.includes(region))
        throw new Error(`It has no region '${region}'.${suggest(region, known)}`);
    }
  },
});

/**
 * A function on a PCI bus. It declares its identity and its BARs under the key `pci`, and an output named `irq`
 * if it interrupts. Sizing, decoding, moving, masking, saving and resetting need no code.
 */
export class PciDevice extends defineDevice(Device, {
  name: 'pci-device',
  description: 'A function on a PCI bus',
  abstract: true,
  bus: PciBus,
  keys: { pci },
  properties: {
    addr: {
      type: t.optional(addressType),
      description: 'Its slot and function in hex, such as 06.1; by default the first empty slot',
    },
    multifunction: { type: t.bool, default: false, description: 'Whether its slot may hold more functions' },
  },
  state: {
    pciConfig: {
      type: t.bytes(H.CONFIG_SIZE),
      description: 'The bits of its configuration space that the guest has set',
    },
  },
  mappings: { pciBars: { count: H.BAR_COUNT, description: 'Where each BAR is decoded' } },
  masters: { pciMessages: 'Sends message-signalled interrupts' },
  inputs: { intxRequest: "The device's own 'irq'" },
  outputs: { intx: 'Its interrupt pin: the request, unless that is masked or messages are in use' },
}) {
  /** How the test kit mounts it: in slot 0 of a host, with RAM at 0, its BARs placed and everything enabled. */
  static readonly [TEST_BENCH]: TestBench<PciDevice> = bench;
  #layout: ConfigLayout | undefined;
  /** Holds the regions that serve parts of configuration space. */
  #servers: AddressSpace | undefined;

  /** Reads its configuration space, as a guest does. All past the first 256 bytes reads as all ones. */
  configRead(offset: number, width: Width): number {
    let value = 0;
    for (const [at, length, served] of this.#pieces(offset, width)) {
      const piece = served ? this.#servers!.read(at, length) : this.#readByte(at);
      value |= (piece === FAULT ? H.allOnes(length) : piece) << (8 * (at - offset));
    }
    return value >>> 0;
  }

  /** Writes its configuration space, as a guest does. */
  configWrite(offset: number, width: Width, value: number): void {
    const { writable, claimed } = this.#working;
    let strays = false;
    for (const [at, length, served] of this.#pieces(offset, width)) {
      const piece = value >>> (8 * (at - offset));
      if (served) this.#servers!.write(at, length, piece);
      else if (at < H.CONFIG_SIZE) this.pciConfig[at] = piece & writable[at];
      strays ||= claimed[at] === 0;
    }
    if (strays) this.guestError(`Write to ${H.hex(offset)} of configuration space, which has no register`);
    this.#limitVectors();
    for (const bar of this._bars) {
      const [mapping, address] = [this.pciBars[bar.index], barAddress(bar, this.pciConfig)];
      if (mapping.address !== address) mapping.moveTo(address);
    }
    this.onIntxRequest();
  }

  /** Drives the pin. */
  onIntxRequest(): void {
    this.intx.set(this.#requestsIntx && !(this.#word(H.COMMAND) & H.Command.maskIntx));
  }

  /** Brings the pin in line with the request. An override calls `super`. */
  override resetHold(kind: ResetKind): void {
    super.resetHold(kind);
    this.onIntxRequest();
  }

  /** @internal */
  get _devfn(): number {
    return devfnOf(this.addr!);
  }

  /** @internal */
  get _bars(): readonly Bar[] {
    return this.#working.bars;
  }

  /** What its configuration space shows. Override this where that depends on a property; `attach` asks once. */
  protected describePci(): PciDeclaration {
    return pci.of(this);
  }

  /** Sends a message-signalled interrupt, if the device declares `msi` and the guest has enabled it. */
  protected signalMsi(vector: number = 0): void {
    if (!this.#usesMessages) return;
    const { msi } = this.#working;
    const granted = 1 << ((this.pciConfig[msi + H.Msi.control] & H.MsiControl.granted) >> 4);
    const address = new DataView(this.pciConfig.buffer).getBigUint64(msi + H.Msi.address, true);
    this.pciMessages.write(address, 4, (this.#word(msi + H.Msi.data) & -granted) | (vector & (granted - 1)));
  }

  /** Takes its slot, and builds its configuration space. An override calls `super`. */
  protected override attach(): void {
    const { bus, addr } = this;
    const { irq } = this as { irq?: unknown };
    const layout = (this.#layout = this.#layOut(irq instanceof OutputLine));
    const devfn = bus._seat(this, addr === undefined ? undefined : devfnOf(addr));
    setProperties<PciDevice>(this, { addr: addressOf(devfn) });
    this.untilUnrealize(() => {
      bus._vacate(devfn);
      if (!this.finalized) setProperties<PciDevice>(this, { addr });
    });
    for (const { index, region, type } of layout.bars)
      this.pciBars[index].bind(region, (type === 'io' ? bus.io : bus.memory).space);
    for (const { offset, region } of layout.served)
      this.untilUnrealize((this.#servers ??= AddressSpace.memory('configuration')).map(offset, region));
    if (!(irq instanceof OutputLine)) return;
    irq.connect(this.intxRequest);
    this.intx.connect(bus.interrupt(swizzle(devfn >> 3, layout.fixed[H.INTERRUPT_PIN] - 1)));
  }

  #layOut(interrupts: boolean): ConfigLayout {
    const refuse = (fault: string): never => {
      throw new QomError('bad-declaration', `${this} ${fault}.`);
    };
    const region = (name: string): Region => {
      const steps = name.split(/[.[\]]+/).filter(Boolean);
      const found = steps.reduce<unknown>(
        (at, step) => (at as Record<string, unknown> | undefined)?.[step],
        this,
      );
      if (Array.isArray(found)) refuse(`has an array of regions '${name}'. Name one, as '${name}[0]'`);
      return found instanceof Region ? found : refuse(`has no region '${name}'`);
    };
    const declaration = declarationType.check(this.describePci(), `What 'describePci' of ${this} gives`);
    return new ConfigLayout(declaration, { interrupts, multifunction: this.multifunction, region, refuse });
  }

  get #working(): ConfigLayout {
    if (this.#layout) return this.#layout;
    const advice = "Plug it in first; an override of 'attach' calls super.";
    throw new QomError('not-realized', `${this} has no configuration space yet. ${advice}`);
  }

  /** Cuts an access into the single bytes that are kept here, and the pieces that regions serve. */
  *#pieces(offset: number, width: Width): Generator<[at: number, length: Width, served: Served | undefined]> {
    if (!Number.isSafeInteger(offset) || offset < 0 || ![1, 2, 4].includes(width)) {
      const rule = 'A configuration access takes an offset, and a width of 1, 2 or 4';
      throw new QomError('bad-value', `${rule}, not ${offset} and ${width}.`);
    }
    const endOf = ({ offset, region }: Served): number => offset + region.size;
    for (let at = offset, length: Width; at < offset + width; at += length) {
      const served = this.#working.served.find((each) => each.start <= at && at < endOf(each));
      const left = served ? Math.min(offset + width, endOf(served)) - at : 1;
      length = left === 3 ? 1 : (left as Width);
      yield [at, length, served];
    }
  }

  #readByte(at: number): number {
    if (at >= H.CONFIG_SIZE) return 0xff;
    const { fixed, writable } = this.#working;
    const live = at === H.STATUS && this.#requestsIntx ? H.Status.interrupt : 0;
    return fixed[at] | (this.pciConfig[at] & writable[at]) | live;
  }

  #word(at: number): number {
    return this.pciConfig[at] | (this.pciConfig[at + 1] << 8);
  }

  get #usesMessages(): boolean {
    const { msi } = this.#working;
    return msi !== 0 && (this.pciConfig[msi + H.Msi.control] & H.MsiControl.enable) !== 0;
  }

  get #requestsIntx(): boolean {
    return this.intxRequest.level && !this.#usesMessages;
  }

  /** A guest cannot grant more vectors than the device asks for. */
  #limitVectors(): void {
    const { msi, fixed } = this.#working;
    const [at, { granted }] = [msi + H.Msi.control, H.MsiControl];
    const most = (fixed[at] << 3) & granted;
    if (!msi || (this.pciConfig[at] & granted) <= most) return;
    this.pciConfig[at] = (this.pciConfig[at] & ~granted) | most;
    this.guestError('It was granted more MSI vectors than it asks for');
  }
}
