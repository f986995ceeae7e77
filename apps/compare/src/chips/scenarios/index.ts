import type { Scenario } from '../script.js';
import { pic } from './pic.js';
import { uart, uartTimed } from './uart.js';

export const SCENARIOS: readonly Scenario[] = [uart, uartTimed, pic];
