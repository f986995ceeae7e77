import type { Scenario } from '../script.js';
import { i8042, input, port92 } from './i8042.js';
import { pic } from './pic.js';
import { pit, pitTimed } from './pit.js';
import { rtc, rtcTimed } from './rtc.js';
import { uart, uartTimed } from './uart.js';

export const SCENARIOS: readonly Scenario[] = [
  uart,
  uartTimed,
  pic,
  pit,
  pitTimed,
  rtc,
  rtcTimed,
  i8042,
  input,
  port92,
];
