import type { AccessGuard } from '@qom/ioport';
import { callOutDepth } from '../support/watchers.js';
import { hex } from '../support/names.js';

/** How deeply a device's handlers may nest, well within the host's stack. */
const MAX_NESTING = 200;

/** The depth of call-outs at which the innermost transfer of a `Dma` began. It is -1 between calls. */
let transferring = -1;

interface Nesting {
  /** The levels of the outer handlers. */
  readonly levels: number[];
  /** Whether a refusal has been logged. One transfer may meet thousands. */
  logged: boolean;
  /** Refuses everything, so that a loop which branches still ends. */
  shut: boolean;
  /** Outlasts the outermost handler. */
  readonly closed: boolean;
}

/**
 * Keeps DMA out of a device whose handler is running. An access to memory is taken for DMA if nothing has
 * been called out to since that handler began. Other re-entry, as by an interrupt's listener, is only bounded.
 */
export class Guard implements AccessGuard {
  /** The depth of call-outs at which the innermost handler began, or -1: a literal, which a bundler leaves fast. */
  private level = -1;
  /** Kept from the first re-entry until the outermost handler returns, so that plain accesses do little. */
  private nesting: Nesting | undefined = undefined;

  constructor(private readonly owner: { guestError(message: string): void }) {}

  enter(space: 'ports' | 'memory'): boolean {
    if (this.level >= 0) return this.reenter(space);
    this.level = callOutDepth;
    return true;
  }

  leave(): void {
    if (this.nesting === undefined) this.level = -1;
    else this.unnest(this.nesting);
  }

  refused(region: string, offset: number, isWrite: boolean): void {
    const nesting = this.nested();
    if (nesting.logged) return;
    nesting.logged = true;
    const access = `${isWrite ? 'A write to' : 'A read of'} ${region}+${hex(offset)}`;
    this.owner.guestError(`${access} came back to the device while it was busy, and was refused`);
  }

  /** Counts a transfer of the device's own as a handler, until `endTransfer` is given the result. */
  beginTransfer(): number {
    if (this.level >= 0) this.nested().levels.push(this.level);
    const outer = transferring;
    this.level = transferring = callOutDepth;
    return outer;
  }

  endTransfer(outer: number): void {
    transferring = outer;
    this.leave();
  }

  /** Refuses every access from now on, in silence. A handler that is running may still finish. */
  close(): void {
    this.level = 0;
    this.nesting = { levels: [], logged: true, shut: true, closed: true };
  }

  private nested(): Nesting {
    return (this.nesting ??= { levels: [], logged: false, shut: false, closed: false });
  }

  private reenter(space: 'ports' | 'memory'): boolean {
    const nesting = this.nested();
    const depth = callOutDepth;
    nesting.shut ||= nesting.levels.length >= MAX_NESTING;
    if (nesting.shut || transferring === depth || (space === 'memory' && this.level === depth)) return false;
    nesting.levels.push(this.level);
    this.level = depth;
    return true;
  }

  private unnest({ levels, closed }: Nesting): void {
    if (closed) return;
    if (levels.length === 0) this.nesting = undefined;
    this.level = levels.pop() ?? -1;
  }
}
