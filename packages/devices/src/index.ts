/**
 * Declare a device once, and get typed I/O, lines, timers, reset, snapshots and introspection.
 *
 * @module
 */
// A device needs the value types, so they come from here too.
export { t } from '@qom/properties';
// So do the types of a handler's and a reset phase's parameters.
export type { Width } from '@qom/ioport';
export type { ResetKind } from '@qom/resettable';
export { Bus, ColdPlugBus } from './device/bus.js';
export { TEST_BENCH } from './device/test-bench.js';
export type { TestBench } from './device/test-bench.js';
export { Chardev, FROM_HOST, giveBack, NullChardev, RingbufChardev } from './backends/chardev.js';
export type { CharFrontend } from './backends/chardev.js';
export { Drive } from './backends/block/drive.js';
export type { DriveRequest } from './backends/block/drive.js';
export { MemoryDrive } from './backends/block/memory-drive.js';
export { capturePackets } from './backends/network/capture.js';
export type { CaptureOptions } from './backends/network/capture.js';
export { HubPort } from './backends/network/hub-port.js';
export { Netdev, NullNetdev } from './backends/network/netdev.js';
export type { NetFrontend } from './backends/network/netdev.js';
export { Clock, MAX_TIME, MS, SECOND, Timer, US } from './time/clock.js';
export { Cpu } from './machine/cpu.js';
export type { CpuClock } from './machine/cpu.js';
export {
  cpuClock,
  cpusOf,
  holdTime,
  runAsync,
  runUntil,
  stepCpu,
  stopRun,
  suspendCpu,
  timeHeld,
} from './machine/running.js';
export type {
  DeviceDeclaration,
  DeviceFields,
  DeviceMethods,
  HasKeys,
  LinesDeclaration,
  Migration,
  Named,
  PlaceDeclaration,
  RegionDeclaration,
  RegionHandlers,
  ServedRegions,
  StateDeclarations,
} from './declare/declarations.js';
export { Debuggable, peekMemory, pokeMemory } from './machine/debuggable.js';
export type { DebugProbe, DebugRegister, DebugTarget } from './machine/debuggable.js';
export { defineBus } from './declare/define-bus.js';
export type { BusDeclaration } from './declare/define-bus.js';
export { defineKey } from './declare/keys.js';
export type { DeclarationKey, KeyOptions } from './declare/keys.js';
// A function that returns a generic device has these in its type, so its author's compiler must be able to name them.
export type { Counted, IndexOf, RegionOf, TableFields, TimerHooks } from './declare/declarations.js';
export type { MustHaveMethods, ReservedHooks } from './declare/mistakes.js';
export { Dma } from './dma/dma.js';
export type { DmaRequest, DmaSpace } from './dma/dma.js';
export { defineStruct } from './dma/struct.js';
export type { Struct } from './dma/struct.js';
export { DmaBus } from './device/mastering.js';
export { defineDevice } from './declare/define-device.js';
export { Device } from './device/device.js';
export { fieldsOf } from './device/fields.js';
export type { FieldValues } from './device/fields.js';
export type { LogEntry } from './machine/log.js';
export type { MachineEvents, MachineStatus } from './machine/events.js';
export { DeviceTreeBus, InDeviceTree } from './device/in-device-tree.js';
export type {
  DeviceTreeCell,
  DeviceTreeNode,
  DeviceTreeSeat,
  DeviceTreeValue,
} from './device/in-device-tree.js';
export { describeDevice, partsOf, stateOf } from './declare/introspection.js';
export type { DeviceSchema, LineSchema, RegionSchema, StateSchema } from './declare/introspection.js';
export { IsaBridge, IsaBus, IsaDevice } from './buses/isa.js';
export { KEY_NAMES, Keyboard } from './backends/keyboard.js';
export type { Key, KeyName } from './backends/keyboard.js';
export { InputLine, Line, OutputLine } from './lines/lines.js';
export { EmptyMachine, Machine } from './machine/machine.js';
export type { PlugOptions } from './machine/hot-plug.js';
export type { DeviceParts } from './device/parts.js';
export { MemoryBackend, RamBackend } from './backends/memory-backend.js';
export { pace } from './machine/pace.js';
export type { PaceOptions } from './machine/pace.js';
export { Queue } from './state/queue.js';
export type {
  FieldAccess,
  FieldDeclaration,
  MappingDeclaration,
  QueueDeclaration,
  RegisterDeclaration,
  StateDeclaration,
  Stateful,
} from './state/declarations.js';
export { flags } from './state/flags.js';
export { MovableMapping } from './state/movable-mapping.js';
export { Register, Register64 } from './state/register.js';
export type { Register64With, RegisterWith } from './state/register.js';
export { SysBusDevice, SystemBus } from './buses/system-bus.js';
export { trace } from './machine/trace.js';
export type { AccessTrace, LineTrace, ResetTrace, TraceEvent, TraceOptions } from './machine/trace.js';
export { buildDeviceTree } from './device-tree/generate.js';
export { describeSnapshot } from './snapshot/describe.js';
export type { SnapshotDescription } from './snapshot/describe.js';
export { loadSnapshot } from './snapshot/load.js';
export { saveSnapshot, streamSnapshot } from './snapshot/save.js';
export { crc32 } from './snapshot/checksum.js';
export type { SnapshotOptions } from './snapshot/checksum.js';
export type { SnapshotFile } from './snapshot/container.js';
export { InSnapshot } from './backends/in-snapshot.js';
export type { SavedBackend } from './backends/in-snapshot.js';
export { isDisplaced, largestVisible, placeYielding } from './machine/yielding.js';
export type { YieldingPlaces } from './machine/yielding.js';
export { advanceStage } from './time/stages.js';
export { addWire, WireDevice } from './machine/wiring.js';
export type { WireOptions } from './machine/wiring.js';
