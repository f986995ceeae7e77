export { Bus } from './bus.js';
export { Chardev, NullChardev, RingbufChardev } from './chardev.js';
export type { CharFrontend } from './chardev.js';
export { Clock, MAX_TIME, MS, SECOND, Timer, US } from './clock.js';
export { Cpu } from './cpu.js';
export type {
  DeviceDeclaration,
  DeviceFields,
  DeviceMethods,
  LinesDeclaration,
  Migration,
  QueueDeclaration,
  RegionDeclaration,
  RegionHandlers,
  RegisterDeclaration,
  ServedRegions,
  StateDeclaration,
  StateDeclarations,
  Stateful,
} from './declarations.js';
export { defineDevice } from './define-device.js';
export { Device } from './device.js';
export type { LogEntry, MachineEvents, MachineStatus } from './events.js';
export { InDeviceTree } from './in-device-tree.js';
export type { DeviceTreeCell, DeviceTreeNode, DeviceTreeValue } from './in-device-tree.js';
export { describeDevice, partsOf, stateOf } from './introspection.js';
export type { DeviceSchema, LineSchema, RegionSchema, StateSchema } from './introspection.js';
export { IsaBridge, IsaBus, IsaDevice } from './isa.js';
export { KEY_NAMES, Keyboard } from './keyboard.js';
export type { Key, KeyName } from './keyboard.js';
export { InputLine, Line, OutputLine } from './lines.js';
export { EmptyMachine, Machine } from './machine.js';
export type { PlugOptions } from './machine.js';
export type { DeviceParts } from './members.js';
export { MemoryBackend, RamBackend } from './memory-backend.js';
export { pace } from './pace.js';
export type { PaceOptions } from './pace.js';
export { Queue } from './queue.js';
export { Register } from './register.js';
export type { FieldAccess, FieldDeclaration, RegisterWith } from './register.js';
export { SysBusDevice, SystemBus } from './system-bus.js';
export { trace } from './trace.js';
export type { AccessTrace, LineTrace, ResetTrace, TraceEvent, TraceOptions } from './trace.js';
