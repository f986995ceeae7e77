import { QomError, suggest } from '@qom/kernel';
import { parseJson, stringifyJson, type Json, type JsonObject } from '@qom/properties';
import { CAPABILITIES, negotiate, versionOf } from '../commands/protocol.js';
import { isJsonObject, readArguments } from '../declarations.js';
import { checkMonitor, type Monitor } from '../monitor.js';
import { Session, type Send } from '../session.js';
import { settle } from '../settle.js';
import { messageOf } from '../strings.js';
import { JsonFramer } from './framer.js';
import { prettyJson } from './pretty.js';

const MEMBERS = ['execute', 'arguments', 'id'];
/** The byte that brings a session back to a known state. */
const RESYNC = 0xff;

function errorClass(error: unknown): string {
  const code = error instanceof QomError && error.code;
  if (code === 'command-not-found') return 'CommandNotFound';
  return code === 'device-not-found' ? 'DeviceNotFound' : 'GenericError';
}

const failure = (error: unknown): JsonObject => ({
  error: { class: errorClass(error), desc: messageOf(error) },
});

const badRequest = (message: string): QomError => new QomError('bad-request', message);

/** How a {@link QmpSession} behaves. */
export interface QmpOptions {
  /** Whether messages are indented over several lines, for people to read. */
  readonly pretty?: boolean;
}

/** One QMP client. It gets the greeting at once, and events from when it has sent `qmp_capabilities`. */
export class QmpSession extends Session {
  readonly #monitor: Monitor;
  readonly #format: (message: JsonObject) => string;
  readonly #framer = new JsonFramer({
    message: (text) => this.answer(this.#respond(text)),
    refuse: (reason) => this.write(this.#line(failure(reason))),
  });
  /** Set once the client has negotiated. */
  #stopEvents: (() => void) | undefined;
  #outOfBand = false;

  /** Starts a session, and sends the greeting before it returns. */
  constructor(monitor: Monitor, send: Send, { pretty = false }: QmpOptions = {}) {
    super(send, RESYNC);
    this.#format = pretty ? prettyJson : stringifyJson;
    this.#monitor = checkMonitor(monitor);
    this.write(this.#line({ QMP: { version: versionOf(monitor), capabilities: CAPABILITIES } }));
  }

  /** @internal */
  protected override consume(bytes: Uint8Array, start: number): number {
    return this.#framer.consume(bytes, start);
  }

  /** @internal */
  protected override release(): void {
    this.#stopEvents?.();
  }

  #line(message: JsonObject): string {
    return `${this.#format(message)}\r\n`;
  }

  #respond(text: string): string | Promise<string> {
    let id: Json | undefined;
    return settle(
      () => {
        const request = parseJson(text);
        if (!isJsonObject(request)) throw badRequest('A request must be a JSON object.');
        id = request.id;
        return this.#dispatch(request);
      },
      (result) => this.#line({ return: result, id }),
      (error) => {
        this.#monitor.host.onCommandError?.(error);
        return this.#line({ ...failure(error), id });
      },
    );
  }

  #dispatch(request: JsonObject): Json | Promise<Json> {
    if (this.#outOfBand && 'exec-oob' in request) {
      throw badRequest("No command needs 'exec-oob': each completes at once. Use 'execute'.");
    }
    const stray = Object.keys(request).find((key) => !MEMBERS.includes(key));
    if (stray !== undefined)
      throw badRequest(`A request has no member '${stray}'.${suggest(stray, MEMBERS)}`);
    const { execute: name, arguments: given = {} } = request;
    if (typeof name !== 'string') throw badRequest("A request needs the member 'execute', as a string.");
    if (!isJsonObject(given)) throw badRequest("A request's member 'arguments' must be an object.");
    return this.#stopEvents ? this.#monitor.execute(name, given) : this.#negotiate(name, given);
  }

  #negotiate(name: string, given: JsonObject): Json {
    if (name !== negotiate.name) {
      throw new QomError('command-not-found', `Expecting capabilities negotiation with '${negotiate.name}'`);
    }
    const [{ enable }] = readArguments(negotiate, given);
    this.#outOfBand = enable?.includes('oob') ?? false;
    this.#stopEvents = this.#monitor.onEvent((message) => this.write(this.#line(message)));
    return {};
  }
}
