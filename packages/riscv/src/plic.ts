import { defineDevice, InDeviceTree, MS, SysBusDevice, type DeviceTreeNode } from '@qom/devices';
import { t } from '@qom/properties';
import type { ResetKind } from '@qom/resettable';

const MAX_SOURCES = 1024;
const WORDS = MAX_SOURCES / 32;
const [DEFAULT_CONTEXTS, MAX_CONTEXTS] = [2, 1024];
const MAX_PRIORITY = 7;
/**
 * After STORM completions in a row with its line still high, a source rests, and again after each BURST more. That
 * leaves time for other work, and still lets a driver take a byte per interrupt at a serial line's speed.
 */
const [STORM, BURST, REST] = [64, 16, MS];

const [PENDING, ENABLE, CONTEXT] = [0x1000, 0x2000, 0x20_0000];
const [ENABLE_STRIDE, CONTEXT_STRIDE] = [0x80, 0x1000];
const [THRESHOLD, CLAIM] = [0, 4];

const BITMAP = t.array(t.uint32, { length: WORDS });
const PRIORITY = t.uint8.range(0, MAX_PRIORITY);

type RegisterKind = 'priority' | 'pending' | 'enable' | 'threshold' | 'claim';

const enableContext = (offset: number): number => Math.floor((offset - ENABLE) / ENABLE_STRIDE);
const contextAt = (offset: number): number => Math.floor((offset - CONTEXT) / CONTEXT_STRIDE);
/** Which word of a bitmap is at this offset. */
const wordAt = (offset: number): number => (offset % ENABLE_STRIDE) / 4;

const hasBit = (bitmap: readonly number[], bit: number): boolean =>
  (bitmap[bit >> 5] & (1 << (bit & 31))) !== 0;
const emptyBitmap = (): number[] => Array<number>(WORDS).fill(0);

function setBit(bitmap: number[], bit: number, on: boolean): void {
  const mask = 1 << (bit & 31);
  bitmap[bit >> 5] = (on ? bitmap[bit >> 5] | mask : bitmap[bit >> 5] & ~mask) >>> 0;
}

/**
 * A platform-level interrupt controller, after the RISC-V PLIC specification 1.0.0. Its sources
 * are level-triggered: a request stays pending until it is claimed, and is made again on completion if its
 * line is still high.
 */
export class Plic extends defineDevice(SysBusDevice, {
  name: 'riscv.sifive.plic',
  description: "Routes devices' interrupts to RISC-V harts, by priority",
  userCreatable: false,
  interfaces: [InDeviceTree],
  properties: {
    numSources: {
      type: t.uint32.range(2, MAX_SOURCES),
      default: 96,
      description: 'How many sources it has, counting the unused source 0',
    },
    'plic.contexts': {
      name: 'num-contexts',
      type: t.uint32.range(1, MAX_CONTEXTS),
      default: DEFAULT_CONTEXTS,
      description: 'How many interrupts it raises; a hart takes two',
    },
  },
  state: {
    priorities: { type: t.bytes(MAX_SOURCES), description: "Each source's priority; 0 never interrupts" },
    pending: { type: BITMAP, description: 'The sources that have a request' },
    claimed: { type: BITMAP, description: 'The sources that are being served' },
    enables: {
      type: t.array(BITMAP, { maxLength: MAX_CONTEXTS }),
      reset: Array.from({ length: DEFAULT_CONTEXTS }, emptyBitmap),
      description: 'The sources that each context takes',
    },
    thresholds: {
      type: t.array(PRIORITY, { maxLength: MAX_CONTEXTS }),
      reset: Array<number>(DEFAULT_CONTEXTS).fill(0),
      description: 'For each context, the highest priority that it ignores',
    },
    'plic.repeats': {
      type: t.bytes(MAX_SOURCES),
      description: 'How often each source has been completed since its line rose; each rest sets it back',
    },
  },
  timers: { 'plic.respite': 'Runs out when the sources that rest make their next request' },
  inputs: { source: { count: 'numSources', description: 'The interrupt requests; number 0 does nothing' } },
  outputs: {
    context: {
      count: 'plic.contexts',
      description: "The external interrupts: each hart's machine mode, then its supervisor mode",
    },
  },
  regions: {
    registers: {
      size: 0x60_0000,
      widths: [4],
      accepts: [4],
      description: 'Priorities, pending bits, enables, thresholds and claims',
    },
  },
}) {
  /** A guest's read. That of a context's claim register takes its most urgent request. */
  read(offset: number): number {
    switch (this.#kindAt(offset)) {
      case 'priority':
        return this.priorities[offset / 4];
      case 'pending':
        return this.pending[wordAt(offset)];
      case 'enable':
        return this.enables[enableContext(offset)][wordAt(offset)];
      case 'threshold':
        return this.thresholds[contextAt(offset)];
      case 'claim':
        return this.#claim(contextAt(offset));
      default:
        this.guestError(`Read of 0x${offset.toString(16)}, which has no register`);
        return 0;
    }
  }

  /** A guest's write. That of a source's number to a claim register completes it. */
  write(offset: number, _width: number, value: number): void {
    const kind = this.#kindAt(offset);
    if (kind === 'priority') this.priorities[offset / 4] = value & MAX_PRIORITY;
    else if (kind === 'enable') this.enables[enableContext(offset)][wordAt(offset)] = value;
    else if (kind === 'threshold') this.thresholds[contextAt(offset)] = value & MAX_PRIORITY;
    else if (kind === 'claim') this.#complete(contextAt(offset), value);
    else this.guestError(`Write to 0x${offset.toString(16)}, which has no register to write`);
    this.updateLines();
  }

  /** Latches a request as its line rises. */
  onSource(level: boolean, index: number): void {
    this['plic.repeats'][index] = 0;
    if (!level || index === 0) return;
    setBit(this.pending, index, true);
    this.updateLines();
  }

  /** Takes a request from each source that has rested. */
  'onPlic.respite'(): void {
    for (let source = 1; source < this.numSources; source++) {
      if (!this.#rests(source)) continue;
      this['plic.repeats'][source] = STORM + 1;
      setBit(this.pending, source, true);
    }
    this.updateLines();
  }

  /** Clears every context. */
  override resetEnter(kind: ResetKind): void {
    super.resetEnter(kind);
    this.enables = this.context.map(emptyBitmap);
    this.thresholds = this.context.map(() => 0);
  }

  /** Takes a request from each line that the reset left high. */
  override resetExit(kind: ResetKind): void {
    super.resetExit(kind);
    this.source.forEach((line, index) => this.onSource(line.level, index));
  }

  /** Names a register with its source, context or word, such as `enable[1][0]`. */
  override registerName(region: string, offset: number, isWrite: boolean): string | undefined {
    if (region !== 'registers') return super.registerName(region, offset, isWrite);
    const kind = this.#kindAt(offset);
    if (kind === 'priority') return `priority[${offset / 4}]`;
    if (kind === 'pending') return `pending[${wordAt(offset)}]`;
    if (kind === 'enable') return `enable[${enableContext(offset)}][${wordAt(offset)}]`;
    return kind && `${kind === 'claim' && isWrite ? 'complete' : kind}[${contextAt(offset)}]`;
  }

  /** Its node in a device tree. */
  deviceTreeNode(): DeviceTreeNode {
    return {
      name: 'plic',
      compatible: ['sifive,plic-1.0.0', 'riscv,plic0'],
      properties: { 'riscv,ndev': this.numSources - 1 },
      interruptInputs: this.source,
    };
  }

  /** Interrupts each context that has a request above its threshold. */
  protected override updateLines(): void {
    for (let context = 0; context < this['plic.contexts']; context++)
      this.context[context].set(this.#best(context, this.thresholds[context]));
  }

  /** Refuses a priority or a request that no guest could cause. */
  protected override checkState(): void {
    if (this.priorities.some((priority) => priority > MAX_PRIORITY))
      throw new Error(`A priority is above ${MAX_PRIORITY}.`);
    if (this.enables.length !== this['plic.contexts'] || this.thresholds.length !== this['plic.contexts'])
      throw new Error(`It does not have ${this['plic.contexts']} contexts.`);
    for (let source = 0; source < MAX_SOURCES; source++) {
      if (hasBit(this.pending, source) && (source === 0 || source >= this.numSources))
        throw new Error(`Source ${source} is pending, but does not exist.`);
    }
  }

  #kindAt(offset: number): RegisterKind | undefined {
    if (offset % 4 !== 0) return undefined;
    // As in QEMU, there is one more priority than there are sources.
    if (offset < PENDING) return offset > 0 && offset / 4 <= this.numSources ? 'priority' : undefined;
    if (offset < CONTEXT) {
      if (32 * wordAt(offset) >= this.numSources) return undefined;
      if (offset < ENABLE) return offset < PENDING + 4 * WORDS ? 'pending' : undefined;
      return enableContext(offset) < this['plic.contexts'] ? 'enable' : undefined;
    }
    if (contextAt(offset) >= this['plic.contexts']) return undefined;
    if (offset % CONTEXT_STRIDE === THRESHOLD) return 'threshold';
    return offset % CONTEXT_STRIDE === CLAIM ? 'claim' : undefined;
  }

  /** The source with the highest priority above `toBeat` that a context takes, the lowest of equals; or 0. */
  #best(context: number, toBeat: number): number {
    let best = 0;
    for (let word = 0; 32 * word < this.numSources; word++) {
      let waiting = this.pending[word] & ~this.claimed[word] & this.enables[context][word];
      for (let source = 32 * word; waiting !== 0; source++, waiting >>>= 1) {
        if (waiting & 1 && this.priorities[source] > toBeat) toBeat = this.priorities[(best = source)];
      }
    }
    return best;
  }

  #claim(context: number): number {
    const source = this.#best(context, this.thresholds[context]);
    const hidden = source === 0 && this.#best(context, 0);
    if (hidden)
      this.guestError(
        `Context ${context} claims nothing, but hardware ignores the threshold and gives ${hidden}`,
      );
    if (source === 0) return 0;
    setBit(this.pending, source, false);
    setBit(this.claimed, source, true);
    this.updateLines();
    return source;
  }

  #complete(context: number, source: number): void {
    // Drivers pass on what a claim gave them, even if that was nothing.
    if (source === 0) return;
    const complain = (fault: string): void => this.guestError(`Completion of source ${source}, ${fault}`);
    if (source >= this.numSources) return complain('which does not exist');
    if (!hasBit(this.claimed, source)) complain('which was not claimed');
    else if (!hasBit(this.enables[context], source))
      complain(`which context ${context} has disabled: hardware ignores it, and the source stays claimed`);
    setBit(this.claimed, source, false);
    if (!this.source[source].level || this.#rests(source)) return;
    // A driver that never quiets its device, as older xv6 with its UART, would otherwise run nothing else.
    if (++this['plic.repeats'][source] === STORM)
      complain(`${STORM} times with its line still high: it is slowed to ${BURST} interrupts a millisecond`);
    if (!this.#rests(source)) setBit(this.pending, source, true);
    else if (!this['plic.respite'].pending) this['plic.respite'].startIn(REST);
  }

  #rests(source: number): boolean {
    return this['plic.repeats'][source] === STORM || this['plic.repeats'][source] > STORM + BURST;
  }
}
