import { FileChardev } from './file.js';
import { PipeChardev } from './pipe.js';
import { SocketChardev } from './socket.js';
import { StdioChardev } from './stdio.js';

/** The character devices that need Node. */
export const hostChardevs = [FileChardev, PipeChardev, SocketChardev, StdioChardev];
