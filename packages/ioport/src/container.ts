import { AddressSpace } from './address-space.js';
import { Region, type RegionOptions } from './region.js';

/**
 * A region that holds other regions, which move with it. Where it holds nothing, whatever is mapped below it
 * is seen. An access goes straight to the region that answers, however deeply that is nested.
 */
export class ContainerRegion<Owner = unknown> extends Region<Owner> {
  /** Its inside, where address zero is its first byte. Map its contents here. */
  readonly space: AddressSpace;

  /** Makes an empty container. */
  constructor(options: RegionOptions<Owner>) {
    super(options);
    this.space = AddressSpace.inside(this);
  }
}
