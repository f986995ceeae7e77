export { IsaDebugExit } from './debug-exit.js';
export { IsaDebugcon } from './debugcon.js';
export { I8259 } from './i8259.js';
export { IsaSerial } from './isa-serial.js';
export { SerialMm } from './serial-mm.js';
export { Uart } from './uart.js';
