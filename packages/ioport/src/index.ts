export {
  AddressSpace,
  FAULT,
  type DirectRange,
  type MapOptions,
  type VisibleRange,
} from './address-space.js';
export { ContainerRegion } from './container.js';
export { IoError, type IoErrorCode } from './error.js';
export type { AccessEvent, Direction, FaultListener, TraceListener } from './events.js';
export type { AccessGuard, AccessRules, Handlers, Width } from './handlers.js';
export { Mapping } from './mapping.js';
export { perWidth, type PerWidthHandlers } from './per-width.js';
export { MAX_RAM_SIZE, moveRam, RamRegion, RomRegion, type WriteListener } from './ram.js';
export {
  aliasMappingsOf,
  AliasRegion,
  IoRegion,
  Region,
  type AliasOptions,
  type IoRegionOptions,
  type RegionOptions,
} from './region.js';
