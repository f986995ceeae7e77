import type { Core } from '../core.js';
import { Extension } from '../extensions.js';
import { type Access, Mode, PMP_ENTRIES } from '../privileged/constants.js';

/** The fields of an entry's configuration byte. */
const enum Config {
  Read = 1,
  Write = 2,
  Execute = 4,
  Matching = 3 << 3,
  Off = 0,
  TopOfRange = 1 << 3,
  FourBytes = 2 << 3,
  Reserved = 3 << 5,
  Locked = 1 << 7,
}

/** `pmpaddr` holds bits 55 to 2 of an address. */
const ADDRESS_BITS = 54;
const ENTRIES_PER_CSR = 8;

interface Rule {
  readonly start: number;
  readonly end: number;
  readonly config: number;
}

/** What a hart without PMP goes by. */
const ALLOW_ALL: Rule = { start: 0, end: Infinity, config: Config.Read | Config.Write | Config.Execute };

/** Physical memory protection: sixteen entries, with a grain of four bytes. */
export class Pmp {
  private rules: Rule[] = [];

  constructor(private readonly core: Core) {}

  /** The first rule that matches any byte of the access decides, and must match them all. */
  allows(address: number, size: number, access: Access, mode: Mode): boolean {
    for (const { start, end, config } of this.rules) {
      if (address >= end || address + size <= start) continue;
      if (address < start || address + size > end) return false;
      return (mode === Mode.Machine && !(config & Config.Locked)) || ((config >> access) & 1) === 1;
    }
    return mode === Mode.Machine;
  }

  /** The configuration of eight entries, from `first` up. */
  readConfig(first: number): bigint {
    const bytes = this.core.state.pmpcfg.slice(first, first + ENTRIES_PER_CSR);
    return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
  }

  writeConfig(first: number, value: bigint): void {
    for (let index = 0; index < ENTRIES_PER_CSR; index++) {
      if (this.core.state.pmpcfg[first + index] & Config.Locked) continue;
      const config = Number(BigInt.asUintN(8, value >> BigInt(8 * index))) & ~Config.Reserved;
      // Writable but not readable is a reserved combination.
      this.core.state.pmpcfg[first + index] = config & Config.Read ? config : config & ~Config.Write;
    }
    this.update();
  }

  writeAddress(index: number, value: bigint): void {
    const { pmpcfg, pmpaddr } = this.core.state;
    const above = index + 1 < PMP_ENTRIES ? pmpcfg[index + 1] : Config.Off;
    const boundsLockedRange =
      (above & (Config.Locked | Config.Matching)) === (Config.Locked | Config.TopOfRange);
    if (pmpcfg[index] & Config.Locked || boundsLockedRange) return;
    pmpaddr[index] = BigInt.asUintN(ADDRESS_BITS, value);
    this.update();
  }

  /** Works the rules out from the registers. */
  update(): void {
    this.rules = this.core.host.extensions & Extension.Pmp ? [] : [ALLOW_ALL];
    for (const [index, config] of this.core.state.pmpcfg.entries()) {
      if ((config & Config.Matching) === Config.Off) continue;
      const [start, end] = this.wordsOf(index, config & Config.Matching);
      if (start < end) this.rules.push({ start: 4 * Number(start), end: 4 * Number(end), config });
    }
  }

  private wordsOf(index: number, matching: Config): [start: bigint, end: bigint] {
    const { pmpaddr } = this.core.state;
    const word = pmpaddr[index];
    if (matching === Config.TopOfRange) return [index === 0 ? 0n : pmpaddr[index - 1], word];
    if (matching === Config.FourBytes) return [word, word + 1n];
    // The trailing ones, and the zero above them, give the size of an aligned power of two.
    const mask = word ^ (word + 1n);
    return [word & ~mask, (word | mask) + 1n];
  }
}
