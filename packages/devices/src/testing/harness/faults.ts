import { QomError } from '@qom/kernel';
import { Drive, type DriveRequest } from '../../backends/block/drive.js';
import { Device } from '../../device/device.js';
import { layoutOf } from '../../device/layout.js';
import { interceptDma } from '../../device/mastering.js';
import type { DmaRequest } from '../../dma/dma.js';
import { OutputLine, withhold } from '../../lines/lines.js';
import { checkInstance, checkOptions } from '../../support/arguments.js';
import { familyOf } from '../rig.js';

/** Which occasions a fault strikes. By default, only the next. */
export interface FaultOptions<Request = void> {
  /** Counts only the requests that this accepts. */
  readonly when?: (request: Request) => unknown;
  /** How many it lets pass first; 0 by default. */
  readonly after?: number;
  /** How many it then strikes; 1 by default. It may be `Infinity`. */
  readonly times?: number;
}

/** A fault that has been injected. The end of a `using` block removes it, and so does {@link Harness.restore}. */
export interface Fault extends Disposable {
  /** How often it has struck. */
  readonly hits: number;
  /** Lets it strike no more. */
  remove(): void;
}

/** The faults that are in a machine. */
export class Faults {
  /** Each with what it does, in words. */
  readonly injected = new Map<Fault, string>();
  /** The lines that are high without their inputs' knowing. */
  readonly lost = new Set<OutputLine>();

  failDma(device: Device, options: FaultOptions<DmaRequest>): Fault {
    checkInstance(device, Device, 'failDma');
    const masters = familyOf(device).filter((each) => layoutOf(each).masters.length > 0);
    if (masters.length === 0)
      throw new QomError('bad-value', `${device} declares no 'masters', so it has no DMA that could fail.`);
    return this.#inject('failDma', device, options, (strikes) =>
      masters.map((master) => interceptDma(master, strikes)),
    );
  }

  failDisk(drive: Drive, options: FaultOptions<DriveRequest>): Fault {
    checkInstance(drive, Drive, 'failDisk');
    return this.#inject('failDisk', drive, options, (strikes) => [
      drive.intercept((request) => {
        if (strikes(request)) throw new QomError('injected-fault', 'a fault was injected');
      }),
    ]);
  }

  loseInterrupt(line: OutputLine, options: FaultOptions): Fault {
    if (!(line instanceof OutputLine))
      throw new QomError('bad-value', `loseInterrupt takes an output, such as device.irq, not ${line}.`);
    let deliver: (() => void) | undefined;
    const end = (): void => {
      const pending = deliver;
      deliver = undefined;
      if (pending && this.lost.delete(line)) pending();
    };
    const onChange = (level: boolean, strikes: () => boolean): void => {
      if (!level) return end();
      if (this.lost.has(line) || !strikes()) return;
      this.lost.add(line);
      deliver = withhold(line);
    };
    return this.#inject('loseInterrupt', line, options, (strikes) => [
      line.watch((level) => onChange(level, strikes)),
      end,
    ]);
  }

  removeAll(): void {
    for (const fault of this.injected.keys()) fault.remove();
  }

  #inject<Request>(
    name: string,
    target: object,
    options: FaultOptions<Request>,
    install: (strikes: (request: Request) => boolean) => (() => void)[],
  ): Fault {
    checkOptions(options, ['when', 'after', 'times'], name);
    const { when = () => true, after = 0, times = 1 } = options;
    if (typeof when !== 'function') throw new QomError('bad-value', `'when' of ${name} must be a function.`);
    for (const [key, count] of Object.entries({ after, times }))
      if (!(count >= 0 && Math.floor(count) === count))
        throw new QomError('bad-value', `'${key}' of ${name} must be a whole number from 0, not ${count}.`);
    let [seen, hits] = [0, 0];
    const stops = install((request) => hits < times && !!when(request) && ++seen > after && ++hits > 0);
    const remove = (): void => void (this.injected.delete(fault) && stops.forEach((stop) => stop()));
    const fault: Fault = {
      get hits() {
        return hits;
      },
      remove,
      [Symbol.dispose]: remove,
    };
    this.injected.set(fault, `${name} on ${target}`);
    return fault;
  }
}
